// How each row's part of the loss changes across a mode of the posterior.
#pragma once

#include <array>
#include <optional>

#include "calibration/mean_features.hpp"

namespace scbd {

// In the mode's whitened coordinates z, the regression slope of row i's score on z is its
// covariance with z, which is what the infinitesimal jackknife needs.
struct ScoreSlopes {
  // Two estimates with independent errors, each with one row an observation, and centred.
  // A row that stands for several observations is scaled to give their part of the variance.
  std::array<Matrix, 2> halves;
  // The covariance of z, free of the draws' noise, when the posterior proved to be normal.
  std::optional<Matrix> exact_covariance;
};

// Each gives nothing when the mode's draws do not determine the slopes.

// Through the loss's extension for scores. Call it within a task of Work::map.
std::optional<ScoreSlopes> slopes_of_scores(const CalibrationTask& task, const PosteriorMode& mode,
                                            Cost& cost);

// Row i's score is -2 <E f(theta), f_i>, apart from terms that are free of i or of theta. With
// covariates, f_i is taken less its mean under the model, for which `simulated` serves.
std::optional<ScoreSlopes> slopes_of_features(const CalibrationTask& task,
                                              const PosteriorMode& mode,
                                              const MeanFeatures& features,
                                              const Matrix& simulated);

// The first rows' scores at a few draws, less those at one more: cheap stand-ins for the slopes.
Matrix score_differences(const CalibrationTask& task, const PosteriorMode& mode, size_t rows,
                         Cost& cost);

}  // namespace scbd
