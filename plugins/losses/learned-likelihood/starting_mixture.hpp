// The mixture of normal laws that a network starts from.
#pragma once

#include "losses/learned-likelihood/column_density.hpp"

namespace scbd::plugins {

struct FittedMixture {
  Numbers shares;
  Numbers means;
  Numbers sds;
  double mean_log_density = 0;
};

// There must be at least four values for each of `count` components.
FittedMixture best_normals(Numbers values, size_t count);

StartingMixture starting_mixture(const FittedMixture& fit);

}  // namespace scbd::plugins
