// A rule in C++: independent points u, each followed by its mirror image 1 - u.
#include <scbd/plugin.hpp>

namespace {

class Antithetic {
 public:
  static constexpr const char* kName = "antithetic";
  static constexpr const char* kSummary = "Independent pairs of mirrored points.";
  static constexpr uint32_t kFlags = 0;

  static uint64_t served_size(uint32_t /*dimension*/, uint64_t at_least) {
    return at_least + at_least % 2;
  }

  Antithetic(uint32_t dimension, uint64_t block_size)
      : dimension_(dimension), pairs_(block_size / 2) {}

  [[nodiscard]] uint64_t words_per_block() const { return pairs_ * dimension_; }

  void fill(const scbd_blocks& blocks) const {
    const uint64_t* word = blocks.words;
    for (uint64_t pair = 0; pair < blocks.count * pairs_; ++pair) {
      for (uint32_t j = 0; j < dimension_; ++j, ++word) {
        double* point = blocks.points + j * blocks.stride + 2 * pair;
        point[0] = scbd_uniform(*word);
        point[1] = scbd_uniform(~*word);
      }
    }
  }

 private:
  uint32_t dimension_;
  uint64_t pairs_;
};

}  // namespace

SCBD_PLUGIN("antithetic", "1.0", Antithetic)
