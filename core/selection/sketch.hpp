#pragma once

#include "sampler/mixture_fit.hpp"
#include "sampler/proposal.hpp"
#include "weight/candidate.hpp"

namespace scbd {

// What is known of the posterior before any draw is kept.
struct Sketch {
  Vector centre;  // The state at the highest mode.
  Positions positions;
  Proposal proposal;
  double iterations_per_draw = 2;  // For one effective draw, with little noise in the weight.
  Candidate quiet;                 // Blocks with little noise.
};

}  // namespace scbd
