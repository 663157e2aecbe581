#pragma once

#include <cmath>
#include <vector>
#include "analysis/draws.hpp"

namespace scbd {

// Point masses, such as the negative draws of a run or the lucky weights at far proposals.
struct PointMasses {
  std::vector<double> values;  // Point after point, each with one value a free parameter.
  std::vector<double> masses;  // Relative to a total of 1 for the draws.
};

// For each parameter, sum_i mass_i min(z_i^2, farthest^2), where z_i is a point's distance from the
// mean of `draws` in their sds: the share of the variance that the points amount to. Signs are
// ignored.
std::vector<double> variance_shares(const Draws& draws, const PointMasses& points,
                                    double farthest = HUGE_VAL);

}  // namespace scbd
