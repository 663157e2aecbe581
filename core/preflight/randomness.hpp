// Whether a simulator takes its randomness from the inputs that it is given.
#pragma once

#include <vector>

#include "preflight/trial_runs.hpp"

namespace scbd {

// `again` may hold only the first of the rows.
bool same_but_for_rounding(const TrialRows& rows, const TrialRows& again);

struct Randomness {
  std::vector<Vector> varying_thetas;  // Where it was seen to vary.
  std::vector<Warning> warnings;
};

// The same inputs must give the same output, and other inputs must change it. Throws RunFailed,
// saying how to mend the simulator, when it is at fault. One that never varies may have a constant
// seed or be free of noise; where those cannot be told apart, it runs with a warning.
Randomness check_randomness(TrialRuns& trials);

}  // namespace scbd
