// A block rule: the Kronecker sequence b * alpha modulo 1, shifted at random for each block.
#include <array>
#include <cmath>
#include <scbd/plugin.hpp>

namespace {

class Rule {
 public:
  static constexpr const char* kName = "@NAME@";
  static constexpr const char* kSummary = "A shifted Kronecker sequence.";
  static constexpr uint32_t kFlags = SCBD_RULE_PERIODIC;

  // EDIT: the smallest B that the rule serves from `at_least` on, or 0 for none.
  static uint64_t served_size(uint32_t dimension, uint64_t at_least) {
    return dimension <= kPrimes.size() ? at_least : 0;
  }

  Rule(uint32_t dimension, uint64_t block_size) : dimension_(dimension), block_size_(block_size) {}

  // EDIT: the random 64-bit words that one block needs.
  [[nodiscard]] uint64_t words_per_block() const { return dimension_; }

  // EDIT: the points. A word is a fraction of 2^64, so its sums wrap around modulo 1.
  void fill(const scbd_blocks& blocks) const {
    for (uint32_t j = 0; j < dimension_; ++j) {
      const auto alpha = static_cast<uint64_t>(std::ldexp(std::fmod(std::sqrt(kPrimes[j]), 1), 64));
      for (uint64_t k = 0; k < blocks.count; ++k) {
        const uint64_t shift = blocks.words[k * dimension_ + j];
        double* row = blocks.points + j * blocks.stride + k * block_size_;
        for (uint64_t b = 0; b < block_size_; ++b) row[b] = scbd_uniform(shift + b * alpha);
      }
    }
  }

 private:
  static constexpr std::array<double, 8> kPrimes{2, 3, 5, 7, 11, 13, 17, 19};

  uint32_t dimension_;
  uint64_t block_size_;
};

}  // namespace

SCBD_PLUGIN("@NAME@", "0.1", Rule)
