// The screen far out. Noise can grow a thousandfold beyond the posterior's bulk, where one huge
// weight at a far proposal would hold a chain for the rest of the run.
#pragma once

#include "base/work.hpp"
#include "selection/sketch.hpp"
#include "weight/target.hpp"

namespace scbd {

// The longest hold, in iterations, that noise gave one of the proposal's outermost draws.
double longest_far_hold(const Target& target, const Candidate& candidate, const Sketch& sketch,
                        const Stream& stream, Work& work);

}  // namespace scbd
