// The screen far out. Noise can grow a thousandfold beyond the posterior's bulk, where one huge
// weight at a far proposal would hold a chain for the rest of the run.
#pragma once

#include "base/work.hpp"
#include "selection/pilot_estimate.hpp"
#include "weight/target.hpp"

namespace scbd {

// What noise did at the proposal's outermost draws.
struct FarNoise {
  double longest_rejection_run = 0;  // In iterations.
  // The most that it adds to a parameter's variance under |Z|, as a share of that variance. Mass
  // too small for the audit to see can still do this, when it lies many sds out.
  double added_variance = 0;
};

FarNoise far_noise(const Target& target, const Candidate& candidate, const PilotEstimate& pilot,
                   const Stream& stream, Work& work);

}  // namespace scbd
