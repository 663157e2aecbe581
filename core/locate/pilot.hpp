// Pilot chains: doubling windows, each with a proposal fitted to the one before.
#pragma once

#include "base/work.hpp"
#include "selection/pilot_estimate.hpp"
#include "weight/target.hpp"

namespace scbd {

// Starts at the search's `peaks`, and replaces the pilot's guesses with what the chains saw.
// Its quiet blocks grow, up to `most_price`, while the draws find them noisy. Returns the R-hat.
double run_pilot(const Target& target, const std::vector<Component>& peaks, double most_price,
                 PilotEstimate& pilot, const Stream& stream, Work& work);

}  // namespace scbd
