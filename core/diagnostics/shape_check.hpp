// Describes a posterior's shape from its final draws, whichever search and method made them.
#pragma once

#include "diagnostics/result.hpp"
#include "locate/locate.hpp"
#include "methods/draw_modes.hpp"

namespace scbd {

// Fills in `result.shape` and adds the warnings that follow from it. `result.posterior` must be
// set.
void describe_shape(const Problem& problem, const Location& location, const MethodState& state,
                    DrawModes modes, Result& result);

}  // namespace scbd
