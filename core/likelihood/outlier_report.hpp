#pragma once

#include <array>
#include <vector>

#include "analysis/summary.hpp"

namespace scbd {

// What a likelihood with outliers in it found of them.
struct OutlierReport {
  static constexpr double kFew = 1.0 / 6;  // A larger share is a misfit.

  bool evident =
      false;  // Otherwise the posterior is that of the plain likelihood, over a faint floor.
  double bayes_factor = 1;
  double mean_share = 0;
  std::array<double, kQuantileLevels.size()> share_quantiles{};
  std::vector<double> chances;  // For each row that the loss read.
};

}  // namespace scbd
