#include "surrogate/weight_noise.hpp"

#include <algorithm>
#include <cmath>

namespace scbd {

// With S one call's covariance and v = (2 g, 1), N calls in K blocks give beta times the loss the
// variance a / N + b / N^2, where a = beta^2 v' S v and b = 2 K beta^2 tr S^2 (Hoeffding).
double rows_for_variance(const Surrogate& surrogate, const std::vector<Vector>& draws, double beta,
                         double tau2) {
  constexpr double kBlocks = 4;
  constexpr size_t kMostDraws = 64;
  const Matrix& noise = surrogate.noise();
  const size_t count = std::min(kMostDraws, draws.size());
  double linear = 0;
  for (size_t i = 0; i < count; ++i) {
    Vector slope = surrogate.mean_features(draws[i * draws.size() / count]);
    for (double& entry : slope) entry *= 2;
    slope.push_back(1);
    for (size_t j = 0; j < noise.size; ++j) {
      for (size_t k = 0; k < noise.size; ++k) linear += slope[j] * noise(j, k) * slope[k];
    }
  }
  double pairs = 0;
  for (size_t j = 0; j + 1 < noise.size; ++j) {
    for (size_t k = 0; k + 1 < noise.size; ++k) pairs += noise(j, k) * noise(j, k);
  }
  const double a = beta * beta * linear / static_cast<double>(count);
  const double b = 2 * kBlocks * beta * beta * pairs;
  return (a + std::sqrt(a * a + 4 * tau2 * b)) / (2 * tau2);
}

}  // namespace scbd
