// An approach to a peak from where the potential is too steep, or too kinked, for Newton's steps.
//
// A likelihood with an exponential in it can be 1e80 at a draw from a wide prior. One sd there is
// lost to rounding. The matrix adaptation evolution strategy (Beyer and Sendhoff 2017) uses only
// the order of values, so their size does not matter.
#pragma once

#include "base/random.hpp"
#include "base/work.hpp"
#include "locate/descent.hpp"
#include "weight/candidate.hpp"
#include "weight/target.hpp"

namespace scbd {

// Draws at first along the axes of `start`, and ends when its draws are about as alike in potential
// as the posterior's would be. Returns a start for a careful descent.
LocalQuadratic evolve_towards_peak(const Target& target, const BlockDesign& design,
                                   LocalQuadratic start, const Stream& stream, Work& work);

}  // namespace scbd
