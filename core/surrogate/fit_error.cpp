#include "surrogate/fit_error.hpp"

#include <algorithm>
#include <cmath>

#include "base/policy.hpp"
#include "surrogate/figures.hpp"

namespace scbd {
namespace {

Vector weighted_state_mean(const std::vector<Vector>& states, const Vector& log_weights) {
  const double largest = std::ranges::max(log_weights);
  Vector shift(states.front().size());
  double total = 0;
  for (size_t i = 0; i < states.size(); ++i) {
    const double weight = std::exp(log_weights[i] - largest);
    total += weight;
    for (size_t j = 0; j < shift.size(); ++j) shift[j] += weight * (states[i][j] - states[0][j]);
  }
  return plus(states.front(), 1 / total, shift);
}

Vector root_mean_square_about(const std::vector<Vector>& points, const Vector& centre) {
  Vector sizes(centre.size());
  for (size_t j = 0; j < centre.size(); ++j) {
    for (const Vector& point : points) sizes[j] += std::pow(point[j] - centre[j], 2);
    sizes[j] = std::sqrt(sizes[j] / static_cast<double>(points.size()));
  }
  return sizes;
}

}  // namespace

Surrogate resampled_fit(const Surrogate& surrogate, const Stream& stream, size_t index) {
  return surrogate.resampled(stream.child(index / 2), index % 2 == 0 ? 1 : -1);
}

Vector resampled_log_ratios(const Surrogate& resampled, const std::vector<Vector>& positions,
                            const std::vector<Prediction>& predictions, double beta) {
  Vector ratios = resampled.losses(positions);
  for (size_t i = 0; i < ratios.size(); ++i) {
    ratios[i] =
        beta * (predictions[i].loss - ratios[i]) + resampled.debiasing(predictions[i], beta);
  }
  return ratios;
}

double FitError::largest() const {
  double largest = 0;
  for (size_t j = 0; j < errors.size(); ++j) largest = std::max(largest, errors[j] / sds[j]);
  return largest;
}

// A centre that is off by e sds covers the truth as before when the variance is 1 + e^2 times as
// large, and a normal's variance is proportional to its temperature.
double SurrogateFigures::temperature() const {
  return 1 + std::pow(std::fmin(largest_error, VerdictPolicy::kUnsoundError), 2);
}

FitError fit_error(const ParameterSpace& space, const Surrogate& surrogate,
                   const std::vector<Vector>& positions, double beta, const Stream& stream,
                   Executor& executor) {
  // Fits drawn from the regression's posterior. The MCSE is then known to a tenth of itself.
  constexpr size_t kResampledFits = 48;
  // Resampling holds the length scales and the states fixed, and misses the fit's bias. On problems
  // with known posteriors the real error was up to this many times what it showed.
  constexpr double kErrorMargin = 1.25;
  std::vector<Vector> states;
  states.reserve(positions.size());
  for (const Vector& position : positions) states.push_back(space.state(position));
  const Vector mean = weighted_state_mean(states, Vector(states.size()));
  const std::vector<Prediction> predictions = surrogate.predict(positions);
  std::vector<Vector> means(kResampledFits);
  executor.for_each(means.size(), [&](size_t index) {
    // Independent fits: a mirror image would only repeat the square of a shift.
    means[index] = weighted_state_mean(
        states, resampled_log_ratios(resampled_fit(surrogate, stream, 2 * index), positions,
                                     predictions, beta));
  });
  FitError error{root_mean_square_about(means, mean), root_mean_square_about(states, mean)};
  // What the regression's centres do not span is not resampled. It is taken to act as noise does.
  double variance = 0;
  double noise = 0;
  for (const Prediction& prediction : predictions) {
    variance += prediction.variance;
    noise += prediction.noise;
  }
  const double factor = kErrorMargin * (noise > 0 ? std::sqrt(variance / noise) : 1);
  for (double& one : error.errors) one *= factor;
  return error;
}

}  // namespace scbd
