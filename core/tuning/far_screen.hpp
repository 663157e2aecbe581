// The screen far out. Noise can grow a thousandfold beyond the posterior's bulk, where one huge
// weight at a far proposal would hold a chain for the rest of the run.
#pragma once

#include <string>
#include "base/work.hpp"
#include "selection/pilot_estimate.hpp"
#include "selection/reports.hpp"
#include "weight/target.hpp"

namespace scbd {

FarNoise far_noise(const Target& target, const Candidate& candidate, const PilotEstimate& pilot,
                   const Stream& stream, Work& work);

bool holds_chains(const FarNoise& noise);
bool inflates_variance(const FarNoise& noise);

// For noise that does either.
std::string describe(const FarNoise& noise);

}  // namespace scbd
