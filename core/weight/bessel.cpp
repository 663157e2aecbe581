#include "weight/bessel.hpp"

#include <array>
#include <boost/math/special_functions/bessel.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <numbers>

#include "base/math_policy.hpp"

namespace scbd {
namespace {

SignedLog from_value(double value) {
  if (value == 0) return {};
  return {value > 0 ? 1 : -1, std::log(std::abs(value))};
}

// log F = -sum of sigma_n z^2n / n, where Rayleigh's sum sigma_n adds j^-2n over the zeros j of
// J_nu. Most weights have a small K and z, and then need no call to the maths library at all.
struct LogSeries {
  static constexpr size_t kTerms = 12;
  std::array<double, kTerms> coefficients{};
  double reach = 0;  // The largest z^2: a quarter of the way to the first zero.

  [[nodiscard]] double at(double square) const {
    const auto& c = coefficients;
    const double x = square;
    const double xx = x * x;
    const auto four = [&](size_t n) {
      return c[n] + x * c[n + 1] + xx * (c[n + 2] + x * c[n + 3]);
    };
    return x * (four(0) + xx * xx * (four(4) + xx * xx * four(8)));
  }
};

constexpr auto kLogSeries = [] {
  std::array<LogSeries, 17> table{};  // By K.
  for (size_t block_count = 2; block_count < table.size(); ++block_count) {
    const double nu = 0.5 * static_cast<double>(block_count) - 1.5;
    std::array<double, LogSeries::kTerms + 1> sigma{0, 0.25 / (nu + 1)};
    for (size_t n = 1; n < sigma.size(); ++n) {
      const auto order = static_cast<double>(n);
      for (size_t k = 1; k < n; ++k) sigma[n] += sigma[k] * sigma[n - k] / (order + nu);
      table[block_count].coefficients[n - 1] = -sigma[n] / order;
    }
    table[block_count].reach = sigma[LogSeries::kTerms - 1] / sigma[LogSeries::kTerms] / 16;
  }
  return table;
}();

// For an even K up to 8, J_nu is elementary. Near zero these forms cancel; the log series serves
// there.
double elementary_factor(size_t block_count, double z) {
  if (block_count == 2) return std::cos(z);
  if (block_count == 4) return std::sin(z) / z;
  const double square = z * z;
  const double sinc = std::sin(z) / z;
  const double six = 3 * (sinc - std::cos(z)) / square;
  return block_count == 6 ? six : 15 * (six - sinc) / square;
}

// Here cancellation in the series costs at most four digits.
bool series_is_accurate(size_t block_count, double z) {
  return z * z <= (block_count > 20 ? 10.0 * static_cast<double>(block_count) : 25.0);
}

// 0F1(b; x) as the sum of x^n / (n! b (b + 1) ... (b + n - 1)).
SignedLog by_series(double b, double x) {
  double term = x / b;
  double excess = term;  // The sum less one, which keeps the digits of a factor near one.
  const double negligible = 0x1p-56 * std::min(1.0, -term);
  for (int n = 2; std::abs(term) > negligible; ++n) {
    term *= x / (n * (b + (n - 1)));
    excess += term;
  }
  return excess > -0.5 ? SignedLog{1, std::log1p(excess)} : from_value(1 + excess);
}

// Debye's expansion of log J (DLMF 10.19.3), where z = nu sech(alpha).
double debye_log_j(double nu, double decay, double tanh_alpha) {
  const double t = 1 / tanh_alpha;
  const double s = t * t;
  const double u1 = t * (3 - 5 * s) / 24;
  const double u2 = s * (81 + s * (-462 + s * 385)) / 1152;
  const double u3 = t * s * (30375 + s * (-369603 + s * (765765 - s * 425425))) / 414720;
  return -decay - 0.5 * std::log(2 * std::numbers::pi * nu * tanh_alpha) +
         std::log1p((u1 + (u2 + u3 / nu) / nu) / nu);
}

SignedLog bessel_j(double nu, double z) {
  if (z < nu) {
    const double tanh_alpha = std::sqrt((1 - z / nu) * (1 + z / nu));
    const double decay = nu * (std::acosh(nu / z) - tanh_alpha);
    // J is about exp(-decay). Long before it underflows, the expansion is exact to rounding.
    if (decay > 300) return {1, debye_log_j(nu, decay, tanh_alpha)};
  }
  if (z > 1e100) {  // The leading term is exact here, and the library's later terms overflow.
    const double phase = std::numbers::pi * (nu / 2 + 0.25);
    return from_value(std::sqrt(2 / std::numbers::pi) / std::sqrt(z) *
                      (std::cos(z) * std::cos(phase) + std::sin(z) * std::sin(phase)));
  }
  return from_value(boost::math::cyl_bessel_j(nu, z, MathPolicy()));
}

}  // namespace

SignedLog bessel_factor(size_t block_count, double z) {
  if (!std::isfinite(z)) return {};
  if (block_count < kLogSeries.size() && z * z <= kLogSeries[block_count].reach) {
    return {1, kLogSeries[block_count].at(z * z)};
  }
  if (block_count <= 8 && block_count % 2 == 0 && z < 1e50) {
    return from_value(elementary_factor(block_count, z));
  }
  const double b = 0.5 * static_cast<double>(block_count - 1);
  if (series_is_accurate(block_count, z)) return by_series(b, -0.25 * z * z);

  // F = Gamma(nu + 1) (z / 2)^-nu J_nu(z)
  const double nu = b - 1;
  SignedLog factor = bessel_j(nu, z);
  factor.log_abs += boost::math::lgamma(b, MathPolicy()) - nu * std::log(z / 2);
  return factor;
}

}  // namespace scbd
