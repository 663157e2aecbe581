// What a surrogate fits to its simulations: a regression of several outputs, which share one
// smoother. Case i has noise of covariance S / w_i. Each kind is one file, and one row of the table
// in regression.cpp.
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
  Vector lengths;        // For each input, the distance over which the outputs bend.
  double amplitude = 1;  // The signal's variance over that of one call.
};

// The multiple of S that is a prediction's covariance, in two parts.
struct PredictionVariance {
  double coefficients = 0;  // From their noise. This is what `resampled` draws.
  double truncation = 0;    // From what the regression's terms do not span.
};

// Immutable and thread-safe.
class Regression {
 public:
  virtual ~Regression() = default;

  // The outputs' means, with a row for each row of `inputs`. `variances` may be null.
  [[nodiscard]] virtual Matrix predict(const Matrix& inputs,
                                       PredictionVariance* variances) const = 0;
  // For one case, without allocating.
  [[nodiscard]] virtual size_t scratch_size() const = 0;
  virtual void predict_one(std::span<const double> input, std::span<double> scratch,
                           std::span<double> means) const = 0;
  // S, from the residuals, so that it includes any lack of fit.
  [[nodiscard]] virtual const Matrix& noise() const = 0;
  // A draw from its posterior. The same stream with the other sign gives its mirror image.
  [[nodiscard]] virtual std::shared_ptr<const Regression> resampled(const Stream& stream,
                                                                    double sign) const = 0;
};

struct RegressionKind {
  const char* name;
  // The best smoothness near `start`. A `first` fit looks far and wide. The last output has no say,
  // since its units differ.
  Smoothness (*tune)(const RegressionData& data, Smoothness start, bool first);
  std::shared_ptr<const Regression> (*fit)(const RegressionData& data,
                                           const Smoothness& smoothness);
};

// Runs use the first, and tests/unit/method/surrogate_test.cpp tries them all.
std::span<const RegressionKind> regression_kinds();

}  // namespace scbd
