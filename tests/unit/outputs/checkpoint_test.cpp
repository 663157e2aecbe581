#include "store/checkpoint.hpp"

#include <doctest/doctest.h>

#include "base/errors.hpp"

using namespace scbd;

namespace {

CheckpointSections sections() { return {{"chains", std::string("a\0b\xff", 4)}, {"empty", ""}}; }

std::string file() {
  std::string bytes;
  write_checkpoint("who", sections(), [&](std::string_view piece) { bytes += piece; });
  return bytes;
}

}  // namespace

TEST_CASE("a checkpoint reads back as it was written") {
  const Checkpoint read = parse_checkpoint(file(), "c");
  CHECK(read.identity == "who");
  CHECK(read.sections == sections());
}

TEST_CASE("every truncation, flipped bit and added byte is detected") {
  const std::string bytes = file();
  for (size_t at = 0; at < bytes.size(); ++at) {
    CHECK_THROWS_AS(parse_checkpoint(bytes.substr(0, at), "c"), BadInput);
    for (int bit = 0; bit < 8; ++bit) {
      std::string damaged = bytes;
      damaged[at] = static_cast<char>(damaged[at] ^ (1 << bit));
      CHECK_THROWS_AS(parse_checkpoint(damaged, "c"), BadInput);
    }
  }
  CHECK_THROWS_AS(parse_checkpoint(bytes + '\0', "c"), BadInput);
}

TEST_CASE("a later format asks for a newer program") {
  std::string bytes = file();
  bytes[16] = 3;
  CHECK_THROWS_WITH(parse_checkpoint(bytes, "c"), doctest::Contains("newer scbd"));
}
