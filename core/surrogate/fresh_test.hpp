// Tests a surrogate on simulations that it has never seen.
#pragma once

#include <span>

#include "surrogate/figures.hpp"
#include "surrogate/surrogate.hpp"

namespace scbd {

// Uses the states where the fit is trusted, and whose loss is below `highest_loss`.
FreshTest test_on_fresh_states(const Surrogate& surrogate, std::span<const SimulatedState> states,
                               double beta, double highest_loss);

// Two tests on different states as one, each weighted by its precision.
FreshTest pooled(const FreshTest& first, const FreshTest& second);

}  // namespace scbd
