// A randomly shifted rank-1 lattice: point b is frac(b a / B + shift), with one shift a block.
#include <algorithm>
#include <scbd/plugin.hpp>

#include "rules/lattice/generator.hpp"
#include "rules/lattice/shift.hpp"

namespace scbd::plugins {
namespace {

constexpr uint64_t kLargestSize = uint64_t{1} << 32U;

uint64_t next_prime(uint64_t at_least) {
  for (uint64_t number = at_least;; ++number) {
    uint64_t divisor = 2;
    while (divisor * divisor <= number && number % divisor != 0) {
      ++divisor;
    }
    if (divisor * divisor > number) {
      return number;
    }
  }
}

class Lattice {
 public:
  static constexpr const char* kName = "lattice";
  static constexpr const char* kSummary =
      "A randomly shifted rank-1 lattice, for any B; best on smooth periodic integrands.";
  static constexpr uint32_t kFlags = SCBD_RULE_PERIODIC;

  static uint64_t served_size(uint32_t /*dimension*/, uint64_t at_least) {
    return at_least <= kLargestSize ? std::max<uint64_t>(at_least, 1) : 0;
  }

  // Fibonacci lattices are the best in the plane. Above it, a prime leaves the search most choice.
  static uint64_t preferred_size(uint32_t dimension, uint64_t at_least) {
    const uint64_t size = served_size(dimension, at_least);
    if (dimension <= 1 || size <= 1) {
      return size;
    }
    return served_size(dimension, dimension == 2 ? next_fibonacci(size) : next_prime(size));
  }

  Lattice(uint32_t dimension, uint64_t block_size) : size_(block_size) {
    if (block_size == 0 || block_size > kLargestSize) {
      throw sdk::BadInput("lattice serves block sizes from 1 to 2^32");
    }
    for (const uint64_t component : lattice_generator(dimension, block_size)) {
      // Rounding the step moves no point by more than B / 2^64, and leaves each one uniform.
      const auto step = static_cast<uint64_t>((__uint128_t{component} << 64U) / block_size);
      FirstPoints& points = lattice_.emplace_back();
      for (size_t b = 0; b < points.size(); ++b) {
        points[b] = b * step;
      }
    }
  }

  [[nodiscard]] uint64_t words_per_block() const { return lattice_.size(); }

  void fill(const scbd_blocks& blocks) const { fill_shifted(lattice_, size_, blocks); }

 private:
  uint64_t size_;
  std::vector<FirstPoints> lattice_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("lattice", SCBD_VERSION, scbd::plugins::Lattice)
