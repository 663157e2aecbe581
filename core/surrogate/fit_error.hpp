// How far the surrogate's posterior may lie from the true one, given the noise in its simulations.
#pragma once

#include "surrogate/surrogate.hpp"

namespace scbd {

// A fit drawn from the regression's posterior. Those of the indices 2i and 2i + 1 are mirror
// images.
Surrogate resampled_fit(const Surrogate& surrogate, const Stream& stream, size_t index);

// The log of a resampled fit's posterior density over the surrogate's own, up to a constant.
Vector resampled_log_ratios(const Surrogate& resampled, const std::vector<Vector>& positions,
                            const std::vector<Prediction>& predictions, double beta);

struct FitError {
  Vector errors;  // The root mean square error of each parameter's mean.
  Vector sds;     // The posterior's.

  // The largest error, in sds.
  [[nodiscard]] double largest() const;
};

// `positions` are draws of the surrogate's posterior. They are reweighted to each resampled fit.
FitError fit_error(const ParameterSpace& space, const Surrogate& surrogate,
                   const std::vector<Vector>& positions, double beta, const Stream& stream,
                   Executor& executor);

}  // namespace scbd
