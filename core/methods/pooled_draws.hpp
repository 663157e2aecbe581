// Draws that come from particles, and from no chain.
#pragma once

#include "likelihood/outlier_law.hpp"
#include "methods/method.hpp"

namespace scbd {

struct PooledDraw {
  Vector position;
  double log_density = 0;
  OutlierParts parts{};
};

// Deals them, in their order, into the run's chains of `length` draws. What was fitted to
// simulations knows the simulator's border only roughly. So up to `calls_to_try` of the draws are
// first tried on it, and only the possible ones are kept. Returns those that it stored.
std::vector<PooledDraw> store_pooled_draws(MethodRun& run, std::vector<PooledDraw> draws,
                                           size_t length, double calls_to_try,
                                           const Stream& stream);

// With each parameter's further error in its MCSE. Draws that are NaN give NaN.
std::vector<ParameterSummary> summarise_with_errors(const Draws& draws, const Vector& errors);

}  // namespace scbd
