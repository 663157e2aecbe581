// A surrogate can invent a little mass far out, where few simulations lie. The screen and the audit
// seek out just such draws, and no blocks would pass there, so they are checked by simulation
// first.
#pragma once

#include "selection/pilot_estimate.hpp"
#include "surrogate/surrogate.hpp"

namespace scbd {

// The pilot's positions, less those far ones at which the real loss is far above the surrogate's.
Positions vetted_draws(const Target& target, const Surrogate& surrogate, const PilotEstimate& pilot,
                       const Stream& stream, Work& work);

}  // namespace scbd
