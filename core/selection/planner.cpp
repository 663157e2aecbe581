#include "selection/planner.hpp"

#include <boost/math/special_functions/bessel.hpp>
#include <cmath>
#include <numbers>

#include "analysis/distributions.hpp"
#include "base/math_policy.hpp"

namespace scbd {
namespace {

double half_freedom(size_t block_count) { return 0.5 * static_cast<double>(block_count - 1); }

// The index-th positive zero of J_nu, counted from one, with nu = (K - 3) / 2.
double bessel_zero(size_t block_count, int index) {
  if (block_count == 2) return (index - 0.5) * std::numbers::pi;
  return boost::math::cyl_bessel_j_zero(half_freedom(block_count) - 1, index, MathPolicy());
}

}  // namespace

double gaussian_negative_probability(size_t block_count, double tau2) {
  if (tau2 <= 0) return 0;
  if (!std::isfinite(tau2)) return 0.5;
  // z^2 / tau2 is chi-squared with K - 1 degrees of freedom.
  const auto beyond = [&](double z) {
    const double x = z * z / tau2;
    return x > 2e6 ? 0.0 : chi_squared_tail(x, 2 * half_freedom(block_count));
  };
  constexpr int kZeros = 200;
  double sum = 0;
  for (int index = 1; index < kZeros; index += 2) {
    const double rest = beyond(bessel_zero(block_count, index));
    if (rest <= 1e-17 * sum) return sum;
    sum += rest - beyond(bessel_zero(block_count, index + 1));
  }
  // So far out, the density hardly changes between zeros: half of what remains is negative.
  return sum + 0.5 * beyond(0.5 * (bessel_zero(block_count, kZeros) +
                                   bessel_zero(block_count, kZeros + 1)));
}

double gaussian_tau2_cap(size_t block_count, double q0) {
  const double zero = bessel_zero(block_count, 1);
  return zero * zero / chi_squared_exceeded_with(q0, 2 * half_freedom(block_count));
}

}  // namespace scbd
