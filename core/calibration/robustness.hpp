// The check of robustness. Outliers inside the model's own tails pull harder on a wider kernel, so
// the means at twice the bandwidth differ from the run's by more than chance would have them.
#pragma once

#include <optional>

#include "calibration/reports.hpp"
#include "calibration/simulations.hpp"

namespace scbd {

// `simulated` holds rows at posterior draws. Nothing when the simulations are too few.
std::optional<RobustnessReport> check_robustness(CalibrationTask& task, const PosteriorMode& mode,
                                                 const Matrix& simulated, size_t nearby_outliers);

}  // namespace scbd
