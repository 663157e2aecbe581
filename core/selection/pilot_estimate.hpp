#pragma once

#include "sampler/mixture_fit.hpp"
#include "sampler/proposal.hpp"
#include "weight/candidate.hpp"

namespace scbd {

// What is known of the posterior before any draw is kept.
struct PilotEstimate {
  Vector centre;        // The state at the highest mode.
  Positions positions;  // Approximate posterior draws, on unconstrained coordinates.
  Proposal proposal;
  // The integrated autocorrelation time under that proposal, with little noise in the weight.
  double iterations_per_draw = 2;
  Candidate quiet_blocks;  // Blocks with little noise.
};

}  // namespace scbd
