// The automatic beta: the largest at which no plain interval is narrower than its calibrated one.
#pragma once

#include <optional>
#include <vector>

#include "calibration/simulations.hpp"

namespace scbd {

// One step towards it, from draws of the posterior at `task.beta`, and a mixture that covers them.
// For a normal posterior under a flat prior one step is exact. Nothing when the draws or the scores
// are too poor to tell. With a surrogate it calls no simulator.
std::optional<double> next_beta(CalibrationTask& task, const Positions& positions,
                                const std::vector<Component>& mixture);

Warning unsettled_beta_warning(double beta);

}  // namespace scbd
