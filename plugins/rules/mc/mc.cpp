// Independent uniform points.
#include <algorithm>
#include <scbd/plugin.hpp>

namespace scbd::plugins {
namespace {

class MonteCarlo {
 public:
  static constexpr const char* kName = "mc";
  static constexpr const char* kSummary = "Independent uniform points (plain Monte Carlo).";
  static constexpr uint32_t kFlags = SCBD_RULE_IID;

  static uint64_t served_size(uint32_t /*dimension*/, uint64_t at_least) {
    return std::max<uint64_t>(at_least, 1);
  }

  MonteCarlo(uint32_t dimension, uint64_t block_size) : dimension_(dimension), size_(block_size) {}

  [[nodiscard]] uint64_t words_per_block() const { return dimension_ * size_; }

  void fill(const scbd_blocks& blocks) const {
    const uint64_t* words = blocks.words;
    for (uint64_t k = 0; k < blocks.count; ++k) {
      for (uint64_t j = 0; j < dimension_; ++j, words += size_) {
        std::transform(words, words + size_, blocks.points + j * blocks.stride + k * size_,
                       [](uint64_t word) { return scbd_uniform(word); });
      }
    }
  }

 private:
  uint64_t dimension_;
  uint64_t size_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("mc", SCBD_VERSION, scbd::plugins::MonteCarlo)
