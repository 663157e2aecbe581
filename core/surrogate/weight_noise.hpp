// What a weight of the signed sampler would cost, as the surrogate predicts it.
#pragma once

#include "surrogate/surrogate.hpp"
#include "weight/feature_blocks.hpp"

namespace scbd {

// The simulated rows, in four blocks of all pairs, that give beta times the loss the variance
// `tau2` at a typical one of these draws.
double rows_for_variance(const Surrogate& surrogate, const std::vector<Vector>& draws, double beta,
                         double tau2);

// Sizes that give weights about the same noise at every state. They average 1 over the draws.
SizeFactor noise_following_sizes(const Surrogate& surrogate, const std::vector<Vector>& draws,
                                 double beta);

}  // namespace scbd
