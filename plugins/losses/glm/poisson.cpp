#include "losses/glm/poisson.hpp"

#include <algorithm>
#include <boost/math/interpolators/cardinal_quintic_b_spline.hpp>
#include <cmath>
#include <numbers>
#include <vector>

namespace scbd::plugins {
namespace {

constexpr double kTwoPi = 2 * std::numbers::pi;

// In log mu. Below, the sum is 1 to rounding; above, it is that of a normal density.
constexpr double kLowest = -40;
constexpr double kHighest = 28;

double summed_power(double mu, double gamma) {
  // The terms are so smooth in k that every third of a standard deviation gives the same sum.
  const double step = std::max(1.0, std::floor(std::sqrt(mu / (1 + gamma)) / 3));
  const auto term = [&](double k) {
    const double d = std::log1p((mu - k) / k);
    const double log_f = k == 0 ? -mu : poisson_log_peak(k) - (mu - k - k * d);
    return std::exp((1 + gamma) * log_f);
  };
  const double mode = std::floor(mu);
  double total = term(mode);
  for (const double direction : {-step, step}) {
    double latest = total;
    for (int i = 1; mode + i * direction >= 0 && latest > 1e-17 * total; ++i) {
      latest = term(mode + i * direction);
      total += latest;
    }
  }
  return total * step;
}

}  // namespace

double poisson_log_peak(double k) {
  if (k > 20) {  // Stirling's series.
    const double w = 1 / (k * k);
    return -std::log(kTwoPi * k) / 2 -
           (1.0 / 12 - w * (1.0 / 360 - w * (1.0 / 1260 - w / 1680))) / k;
  }
  double ratio = 1;  // k^k / k!
  for (int i = 1; i <= k; ++i) {
    ratio *= k / i;
  }
  return std::log(ratio) - k;
}

std::function<double(double)> poisson_power_sum(double gamma) {
  constexpr double kStep = 1.0 / 64;
  constexpr double kMargin = 1;  // The spline's guess at its ends fades within this.
  std::vector<double> sums(static_cast<size_t>((kHighest - kLowest + 2 * kMargin) / kStep) + 1);
  for (size_t i = 0; i < sums.size(); ++i) {
    sums[i] = summed_power(std::exp(kLowest - kMargin + static_cast<double>(i) * kStep), gamma);
  }
  const boost::math::interpolators::cardinal_quintic_b_spline<double> spline(
      sums, kLowest - kMargin, kStep);
  return [spline, gamma](double log_mu) {
    if (log_mu <= kHighest) {
      return spline(std::max(log_mu, kLowest));
    }
    return std::exp(-gamma / 2 * (std::log(kTwoPi) + log_mu)) / std::sqrt(1 + gamma);
  };
}

}  // namespace scbd::plugins
