// A loss's mean features around one mode, from the run's surrogate or else from new simulations.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "calibration/simulations.hpp"
#include "runtime/features.hpp"

namespace scbd {

struct MeanFeatures {
  FeatureBasis basis;
  // At a position. `half`, 0 or 1, picks one of two estimates whose errors are independent. A
  // surrogate gives the same for both: its own errors are already in the posterior's MCSE.
  std::function<Vector(std::span<const double> position, size_t half)> at;
  std::function<double(std::span<const double> position)> loss;
  bool linear = false;  // A plane through the simulations, so `loss` misses any curvature.
};

// One for each multiple of the loss's bandwidth, all from the same simulations; none when those
// are too few. `like` holds simulated rows from near the mode, which must outlive them.
std::vector<MeanFeatures> mean_features(CalibrationTask& task, const PosteriorMode& mode,
                                        const Matrix& like, const std::vector<double>& smoothings);

}  // namespace scbd
