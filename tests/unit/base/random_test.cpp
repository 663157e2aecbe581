#include "base/random.hpp"

#include <doctest/doctest.h>

#include <set>
#include <vector>

using namespace scbd;

TEST_CASE("a word depends on its address alone") {
  const Stream stream = Stream(7, Purpose::kChains).child(3);
  std::vector<uint64_t> words(13);
  stream.fill(6, words);
  for (size_t i = 0; i < words.size(); ++i) {
    CHECK(words[i] == stream.word(6 + i));
  }
}

TEST_CASE("seeds, purposes and children give different streams") {
  const Stream root(1, Purpose::kAudit);
  const std::set<uint64_t> words{root.word(0),
                                 Stream(2, Purpose::kAudit).word(0),
                                 Stream(1, Purpose::kScreen).word(0),
                                 root.child(0).word(0),
                                 root.child(1).word(0),
                                 root.child(0).child(1).word(0),
                                 root.child(1).child(0).word(0)};
  CHECK(words.size() == 7);
}

TEST_CASE("uniforms are strictly inside the unit interval") {
  CHECK(to_uniform(0) > 0);
  CHECK(to_uniform(UINT64_MAX) < 1);
}
