// Sparse Gaussian-process regression of several outputs, which share one smoother.
//
// The model is y_i = h(x_i) + noise of covariance S / w_i, and h has the prior covariance
// a S exp(-|(x - x') / l|^2 / 2). Since S is common to signal and noise, a prediction is the same
// weighted mean of the y_i for every output. With long length scales this is a polynomial fit whose
// higher terms are shrunk; with short ones it is local. The kernel is cut to the span of a few
// centres, which pivoted Cholesky picks among the x_i (Rasmussen and Williams 2006, section 8.3.4).
#pragma once

#include <memory>
#include <span>

#include "base/matrix.hpp"
#include "base/random.hpp"

namespace scbd {

struct RegressionData {
  Matrix inputs;  // A row for each case, like the next.
  Matrix outputs;
  Vector counts;   // The calls behind each case.
  Vector weights;  // At most the counts: less for a case that should count for less.

  [[nodiscard]] size_t size() const { return weights.size(); }
};

struct Smoothness {
  Vector lengths;        // l, for each input.
  double amplitude = 1;  // a: the signal's variance over that of one call.
};

// The smoothness of greatest marginal likelihood near `start`, by a search along each length in
// turn. A `first` fit looks far and wide. The last output is left out of the score, since its units
// differ.
Smoothness fit_smoothness(const RegressionData& data, Smoothness start, bool first);

// The multiple of S that is a prediction's covariance, in two parts.
struct PredictionVariance {
  double coefficients = 0;  // From their noise. This is what `resampled` draws.
  double truncation = 0;    // From the part of the kernel that the centres do not span.
};

// Immutable, thread-safe and cheap to copy.
class GaussianProcess {
 public:
  GaussianProcess(const RegressionData& data, const Smoothness& smoothness);

  // The outputs' means, with a row for each row of `inputs`. `variances` may be null.
  [[nodiscard]] Matrix predict(const Matrix& inputs, PredictionVariance* variances) const;

  // For one case, without allocating.
  [[nodiscard]] size_t scratch_size() const;
  void predict_one(std::span<const double> input, std::span<double> scratch,
                   std::span<double> means) const;

  // S, from the residuals, so that it includes any lack of fit.
  [[nodiscard]] const Matrix& noise() const;

  // A draw of h from its posterior. The same stream with the other sign gives its mirror image.
  [[nodiscard]] GaussianProcess resampled(const Stream& stream, double sign) const;

 private:
  struct Fit;
  std::shared_ptr<const Fit> fit_;
  Matrix coefficients_;  // Of each centre's kernel, with a row for each output.
};

}  // namespace scbd
