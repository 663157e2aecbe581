// Whether the rows that a simulator makes from one seed are independent of each other.
#pragma once

#include <vector>

#include "preflight/trial_runs.hpp"

namespace scbd {

// Throws RunFailed when the rows of a batch are sorted, follow each other as a series, share a
// random draw, or are centred together.
void check_independence(TrialRuns& trials, const std::vector<Vector>& thetas);

}  // namespace scbd
