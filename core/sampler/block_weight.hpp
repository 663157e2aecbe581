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

}  // namespace scbd
