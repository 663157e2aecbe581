// The chain of SCBD, or without Target::corrected, of plain pseudo-marginal MCMC.
#pragma once

#include <optional>

#include "sampler/kernel.hpp"
#include "weight/candidate.hpp"
#include "weight/target.hpp"

namespace scbd {

// `refresh` is how many of the K blocks a proposal redraws; absent for all.
Dynamics block_dynamics(const Target& target, const Candidate& candidate,
                        std::optional<size_t> refresh = std::nullopt);

// For pilots only: exp(-tau^2 / 2) stands in for the Bessel factor. That is exact only as the noise
// vanishes, but one wild block cannot make it large, so a chain is not drawn into a noisy tail.
Dynamics pilot_dynamics(const Target& target, const Candidate& candidate);

}  // namespace scbd
