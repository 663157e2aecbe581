// The other minima of a density-power score. It can take up one cluster of a level's rows or
// another, while all other rows stay as they are. Starts from the prior seldom land on either.
#pragma once

#include <vector>

#include "losses/glm/rows.hpp"

namespace scbd::plugins {

// A change in the coefficients of the centred predictors.
struct RivalStep {
  std::vector<double> change;
  double rise = 0;  // Of the total loss.
};

// From a minimum to the lowest other one along each coefficient and each factor's baseline, where
// there is one. The lowest come first.
std::vector<RivalStep> rival_steps(const Rows& rows, const Family& family,
                                   const std::vector<double>& minimum);

}  // namespace scbd::plugins
