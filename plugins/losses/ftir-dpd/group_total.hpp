// The sum of a group's scores at any scale, from one pass over its pairs.
#pragma once

#include <array>
#include <vector>

#include "losses/ftir-dpd/pairs.hpp"

namespace scbd::plugins {

// Sorts the distances into 32 bins an octave and keeps their moments about each bin's centre, so
// that a Taylor series gives a bin's sum of height exp(-precision distance). At any precision, the
// remainder is below 64^-7 / sqrt(14 pi) = 4e-14 of the sum of the heights.
class GroupTotal {
 public:
  GroupTotal(const Pairs& pairs, size_t group)
      : GroupTotal(pairs, pairs.group_starts[group], pairs.group_starts[group + 1]) {}
  // Of the specimens from `first` up to `end`, which lie in one group.
  GroupTotal(const Pairs& pairs, size_t first, size_t end);

  [[nodiscard]] double at(const GroupScale& scale) const;

 private:
  static constexpr size_t kTerms = 7;
  using Moments = std::array<double, kTerms>;

  struct Bin {
    double centre;
    Moments series;  // In powers of -precision centre.
  };

  std::vector<Bin> bins_;
  double total_height_ = 0;
};

}  // namespace scbd::plugins
