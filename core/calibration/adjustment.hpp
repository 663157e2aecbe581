// Calibrated draws: each mode's draws, moved about their mean to have the sandwich's covariance.
#pragma once

#include "calibration/reports.hpp"
#include "calibration/simulations.hpp"

namespace scbd {

// `simulated` holds rows at posterior draws, if the loss simulates. `extra_errors` are errors of
// the means that the sandwich does not know of, in posterior sds; it may be empty.
CalibrationReport calibrate_draws(CalibrationTask& task, const Draws& draws,
                                  const PosteriorModes& modes, const Matrix& simulated,
                                  const Vector& extra_errors);

}  // namespace scbd
