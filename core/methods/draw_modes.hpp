// The modes of a run's final draws. The calibration and the report share them, so they agree.
#pragma once

#include "methods/method.hpp"
#include "sampler/mode_finder.hpp"

namespace scbd {

struct DrawModes {
  Positions positions;  // Some of the draws, without repeats. Empty when too few to show a shape.
  ModeFinder finder;
};

DrawModes find_draw_modes(const Problem& problem, const Location& location,
                          const MethodState& state, const std::vector<ParameterSummary>& posterior);

}  // namespace scbd
