// Dispersed starts for the search.
#pragma once

#include "base/random.hpp"
#include "base/work.hpp"
#include "pipeline/locate/descent.hpp"
#include "weight/block_plan.hpp"

namespace scbd {

// Draws many positions from the prior, or on many scales where it is improper, and keeps a few:
// the best, and some spread through the better half. `hints` are states that are tried too.
// Best first.
std::vector<Frame> choose_starts(const Target& target, const BlockDesign& design,
                                 const std::vector<Vector>& hints, const Stream& stream,
                                 Work& work);

}  // namespace scbd
