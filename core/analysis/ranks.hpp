// Summaries that need one parameter's draws in order.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "analysis/draws.hpp"

namespace scbd {

// Chains cut in two. Chains longer than the shortest give their last draws; empty ones give none.
struct Halves {
  explicit Halves(std::span<const ChainDraws> chains);

  // Where half 0 or 1 of a chain begins.
  [[nodiscard]] size_t start(const ChainDraws& chain, size_t half) const {
    return chain.size() - (half == 0 ? shortest : length);
  }

  size_t count = 0;
  size_t shortest = 0;  // Draws in the shortest chain.
  size_t length = 0;    // Draws in a half.
};

class SortedDraws {
 public:
  // The parameter's values must be finite.
  SortedDraws(const Draws& draws, size_t parameter);

  // With positive signs, the default of R and NumPy. NaN unless the signs' sum is positive.
  [[nodiscard]] std::vector<double> quantiles(std::span<const double> levels) const;

  // Signs play no part in it: it asks whether the chains agree on the density that they sample.
  [[nodiscard]] double rhat() const;

  struct Entry {
    double value;
    int32_t half;  // Negative for a draw that is in no half.
    int32_t sign;
  };

 private:
  Halves halves_;
  std::vector<Entry> entries_;
};

}  // namespace scbd
