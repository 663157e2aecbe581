// Dispersed starts for the search.
#pragma once

#include "base/random.hpp"
#include "base/work.hpp"
#include "locate/descent.hpp"
#include "weight/block_plan.hpp"

namespace scbd {

struct Starts {
  std::vector<LocalQuadratic> frames;  // Best first.
  std::string nan_message;             // The message, when the loss gave NaN at a position.
};

// Draws many positions from the prior, or on many scales where it is improper, and keeps a few:
// the best, and some spread through the better half. `hints` are states that are tried too.
Starts choose_starts(const Target& target, const BlockDesign& design,
                     const std::vector<Vector>& hints, const Stream& stream, Work& work);

}  // namespace scbd
