// Pilot chains: doubling windows, each with a proposal fitted to the one before.
#pragma once

#include "base/work.hpp"
#include "selection/sketch.hpp"
#include "weight/target.hpp"

namespace scbd {

inline constexpr double kPilotRhat = 1.05;

// Starts at the modes of the sketch's proposal, and replaces its guesses with what the chains saw.
// Its quiet blocks grow, up to `most_price`, while the draws find them noisy. Returns the R-hat.
double run_pilot(const Target& target, double most_price, Sketch& sketch, const Stream& stream,
                 Work& work);

}  // namespace scbd
