// The chain of SCBD on blocks of all pairs (weight/feature_blocks.hpp).
#pragma once

#include <optional>

#include "sampler/guided_proposer.hpp"
#include "sampler/kernel.hpp"
#include "weight/candidate.hpp"
#include "weight/target.hpp"

namespace scbd {

// The target must have feature groups. Without a guide, the proposal is used as it is.
Dynamics all_pairs_dynamics(const Target& target, const Candidate& candidate,
                            std::optional<ProposalGuide> guide);

}  // namespace scbd
