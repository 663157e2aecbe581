#include "store/checkpoint.hpp"

#include "fuzz.hpp"

void fuzz(std::string_view bytes) {
  accepted([&] { return scbd::parse_checkpoint(bytes, "checkpoint"); });

  // Random bytes never pass the checksum, so we also wrap them in a sound file and spoil that.
  const size_t third = bytes.size() / 3;
  const scbd::CheckpointSections sections{
      {std::string(bytes.substr(0, third)), std::string(bytes.substr(third))}, {"empty", ""}};
  std::string file;
  scbd::write_checkpoint("run", sections, [&](std::string_view piece) { file += piece; });
  require(scbd::parse_checkpoint(file, "checkpoint").sections == sections, "sections come back");
  if (bytes.size() < 2 || bytes[1] == 0) return;
  file[static_cast<unsigned char>(bytes[0]) % file.size()] ^= bytes[1];
  require(!accepted([&] { return scbd::parse_checkpoint(file, "checkpoint"); }),
          "a changed byte is noticed");
}
