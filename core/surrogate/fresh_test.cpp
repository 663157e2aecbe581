#include "surrogate/fresh_test.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace scbd {

bool FreshTest::contradicts() const {
  // Fresh simulations contradict the fit beyond this many standard errors, and this many nats.
  constexpr double kMisfitZ = 3.5;
  constexpr double kMisfitNats = 0.05;
  // The states share one fit, whose squared error is a chi-square of few degrees of freedom.
  constexpr double kChanceMultiple = 3;
  const double excess = error - kChanceMultiple * expected;
  return excess > kMisfitZ * standard_error && excess > kMisfitNats;
}

FreshTest pooled(const FreshTest& first, const FreshTest& second) {
  if (!(first.standard_error > 0)) return second;
  if (!(second.standard_error > 0)) return first;
  const double both = std::hypot(first.standard_error, second.standard_error);
  const double share = std::pow(first.standard_error / both, 2);
  return {first.states + second.states, std::lerp(first.error, second.error, share),
          first.standard_error * second.standard_error / both,
          std::lerp(first.expected, second.expected, share)};
}

// The two halves of a state are independent, so the inner product of their residuals has the mean
// |fit - truth|^2.
FreshTest test_on_fresh_states(const Surrogate& surrogate, std::span<const SimulatedState> states,
                               double beta, double highest_loss) {
  constexpr size_t kFewestFreshStates = 12;
  const size_t size = surrogate.basis().feature_count();
  FreshTest test;
  Vector gap(size);
  Vector last_gap;
  double null_squares = 0;
  for (const SimulatedState& state : states) {
    if (!state.possible()) continue;
    const Prediction prediction = surrogate.predict({&state.position, 1}).front();
    if (!(prediction.loss <= highest_loss) || surrogate.distrust(prediction, beta) > 0) continue;
    const Vector mean = surrogate.mean_features(state.position);
    for (size_t k = 0; k < size; ++k) {
      const double first = state.means[k];
      const double second = state.means[size + 1 + k];
      test.error += beta * (first - mean[k]) * (second - mean[k]);
      gap[k] = first - second;
    }
    // The gap between halves has twice the covariance of one, and nothing of the fit in it. So two
    // states' gaps give a product such as a perfect fit would.
    if (!last_gap.empty()) {
      null_squares += std::pow(beta * dot(gap, last_gap) / 2, 2);
    }
    last_gap = gap;
    test.expected += beta * prediction.variance;
    ++test.states;
  }
  if (test.states < kFewestFreshStates) return {};
  const auto count = static_cast<double>(test.states);
  test.error /= count;
  test.expected /= count;
  test.standard_error = std::sqrt(null_squares / (count - 1) / count);
  return test;
}

}  // namespace scbd
