#include "surrogate/fresh_test.hpp"

#include <algorithm>
#include <cmath>

#include "tuning/policy/surrogate.hpp"

namespace scbd {

bool FreshTest::contradicts() const {
  // The states share one fit, whose squared error is a chi-square of few degrees of freedom.
  constexpr double kChanceMultiple = 3;
  const double excess = error - kChanceMultiple * expected;
  return excess > FitErrorPolicy::kMisfitZ * standard_error && excess > FitErrorPolicy::kMisfitNats;
}

// The two halves of a state are independent, so the inner product of their residuals has the mean
// |fit - truth|^2.
FreshTest test_on_fresh_states(const Surrogate& surrogate, std::span<const SimulatedState> states,
                               double beta, double highest_loss) {
  const size_t size = surrogate.basis().feature_count();
  FreshTest test;
  Vector sizes;
  for (const SimulatedState& state : states) {
    if (!state.possible()) continue;
    const Prediction prediction = surrogate.predict({&state.position, 1}).front();
    if (!(prediction.loss <= highest_loss) || surrogate.distrust(prediction, beta) > 0) continue;
    const Vector mean = surrogate.mean_features(state.position);
    double product = 0;
    for (size_t k = 0; k < size; ++k) {
      product += beta * (state.halves[k] - mean[k]) * (state.halves[size + 1 + k] - mean[k]);
    }
    test.error += product;
    test.expected += beta * prediction.variance;
    sizes.push_back(std::abs(product));
  }
  test.states = sizes.size();
  if (sizes.empty()) return test;
  const auto count = static_cast<double>(sizes.size());
  test.error /= count;
  test.expected /= count;
  // From a quantile, so that a few states across a jump do not excuse themselves. The sd of a
  // product of two normals is about 1.1 times the 77th percentile of its size.
  std::ranges::sort(sizes);
  test.standard_error = 1.1 * sizes[sizes.size() * 77 / 100] / std::sqrt(count);
  return test;
}

}  // namespace scbd
