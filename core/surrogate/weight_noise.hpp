// What a weight of the signed sampler would cost, as the surrogate predicts it.
#pragma once

#include "surrogate/surrogate.hpp"

namespace scbd {

// The simulated rows, in four blocks of all pairs, that give beta times the loss the variance
// `tau2` at a typical one of these draws.
double rows_for_variance(const Surrogate& surrogate, const std::vector<Vector>& draws, double beta,
                         double tau2);

}  // namespace scbd
