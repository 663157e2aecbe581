// ABC-MCMC: the weight is 1 when a synthetic data set lies within a tolerance of the data.
#pragma once

#include "base/work.hpp"
#include "sampler/kernel.hpp"
#include "weight/target.hpp"

namespace scbd {

// `points` make one synthetic data set.
Dynamics abc_dynamics(const Target& target, size_t points, double tolerance);

// Of one synthetic data set at each state; infinite at an impossible one.
Vector pilot_discrepancies(const Target& target, size_t points, const std::vector<Vector>& states,
                           const Stream& stream, Work& work);

}  // namespace scbd
