#include "calibration/rank_table.hpp"

#include <algorithm>
#include <numeric>

#include "base/matrix.hpp"
#include "base/sorting.hpp"

namespace scbd {

RankTable::RankTable(Vector values) : sorted_(std::move(values)), starts_(sorted_.size() + 1) {
  constexpr double kTailShare = 0.005;
  sort_values(sorted_);
  low_ = sorted_quantile(sorted_, kTailShare);
  const double width = sorted_quantile(sorted_, 1 - kTailShare) - low_;
  if (width > 0) cells_per_unit_ = static_cast<double>(count()) / width;
  for (const double value : sorted_) ++starts_[cell_of(value) + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
}

// It never falls as x rises, which is all that the ranks depend on.
size_t RankTable::cell_of(double x) const {
  const double cell = (x - low_) * cells_per_unit_;
  return cell > 0 ? static_cast<size_t>(std::min(cell, static_cast<double>(count() - 1))) : 0;
}

double RankTable::mid_rank(double x) const {
  const size_t cell = cell_of(x);
  constexpr uint32_t kFewValues = 8;
  if (starts_[cell + 1] - starts_[cell] <= kFewValues && starts_[cell] + kFewValues <= count()) {
    // Counting a fixed number takes no branch. Values of later cells are greater, and add nothing.
    uint32_t twice = 2 * starts_[cell];
    const double* values = &sorted_[starts_[cell]];
#pragma GCC unroll 8
    for (uint32_t i = 0; i < kFewValues; ++i) {
      twice += static_cast<uint32_t>(values[i] < x) + static_cast<uint32_t>(values[i] <= x);
    }
    return twice / static_cast<double>(2 * count());
  }
  const auto [first, last] =
      std::equal_range(sorted_.begin() + starts_[cell], sorted_.begin() + starts_[cell + 1], x);
  return static_cast<double>((first - sorted_.begin()) + (last - sorted_.begin())) /
         static_cast<double>(2 * count());
}

}  // namespace scbd
