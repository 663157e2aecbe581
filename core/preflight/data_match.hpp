// Whether the table's columns are what the simulator makes, anywhere in the prior.
#pragma once

#include "preflight/trial_runs.hpp"

namespace scbd {

// Throws BadInput for columns that seem to be swapped, a code that the simulator never makes, or
// data on another scale. It needs a proper prior, and the columns of the simulator's outputs.
void check_against_prior_simulations(TrialRuns& trials);

}  // namespace scbd
