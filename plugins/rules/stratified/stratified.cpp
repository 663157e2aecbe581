// One point in each of B equal strata of every coordinate: a Latin hypercube above one dimension.
#include <algorithm>
#include <scbd/plugin.hpp>

namespace scbd::plugins {
namespace {

class Stratified {
 public:
  static constexpr const char* kName = "stratified";
  static constexpr const char* kSummary =
      "One point a stratum; a Latin hypercube above one dimension.";
  static constexpr uint32_t kFlags = 0;

  static uint64_t served_size(uint32_t /*dimension*/, uint64_t at_least) {
    return std::max<uint64_t>(at_least, 1);
  }

  Stratified(uint32_t dimension, uint64_t block_size)
      : dimension_(dimension), size_(block_size), width_(1 / static_cast<double>(block_size)) {}

  [[nodiscard]] uint64_t words_per_block() const { return dimension_ * size_; }

  void fill(const scbd_blocks& blocks) const {
    const uint64_t* words = blocks.words;
    for (uint64_t k = 0; k < blocks.count; ++k) {
      for (uint64_t j = 0; j < dimension_; ++j, words += size_) {
        fill_coordinate(words, blocks.points + j * blocks.stride + k * size_);
      }
    }
  }

 private:
  // An inside-out Fisher-Yates shuffle. A word, read as a fraction and multiplied by the number of
  // places, serves twice: its whole part is the place, and the rest is the offset in the stratum.
  void fill_coordinate(const uint64_t* words, double* row) const {
    constexpr double kBelowOne = 1 - 0x1p-53;  // The last stratum's sum can round up to 1.
    double stratum = 0;
    for (uint64_t b = 0; b < size_; ++b, ++stratum) {
      const __uint128_t product = static_cast<__uint128_t>(words[b]) * (b + 1);
      const double offset = scbd_uniform(static_cast<uint64_t>(product));
      row[b] = std::min((stratum + offset) * width_, kBelowOne);
      std::swap(row[b], row[static_cast<uint64_t>(product >> 64U)]);
    }
  }

  uint64_t dimension_;
  uint64_t size_;
  double width_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("stratified", SCBD_VERSION, scbd::plugins::Stratified)
