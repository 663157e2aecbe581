#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <numbers>
#include <numeric>

#include "base/bisection.hpp"
#include "base/math_policy.hpp"
#include "base/normal_quantile.hpp"
#include "problem/prior.hpp"

namespace scbd {
namespace {

constexpr double kLargest = std::numeric_limits<double>::max();

}  // namespace

double Prior::tail(double x, bool above) const {
  const auto normal = [&](double value) {
    return 0.5 * std::erfc((above ? 1 : -1) * (value - location_) / scale_ / std::numbers::sqrt2);
  };
  switch (family_) {
    case Family::kNormal:
      return normal(x);
    case Family::kLogNormal:
      return normal(std::log(x));
    case Family::kGamma: {
      const double z = std::min(x / scale_, 1e300);
      return above ? boost::math::gamma_q(shape_, z, MathPolicy())
                   : boost::math::gamma_p(shape_, z, MathPolicy());
    }
    case Family::kInverseGamma: {  // scale / x has the standard gamma law.
      const double z = std::min(scale_ / x, 1e300);
      return above ? boost::math::gamma_p(shape_, z, MathPolicy())
                   : boost::math::gamma_q(shape_, z, MathPolicy());
    }
    case Family::kBeta:
      return above ? boost::math::ibetac(shape_, second_shape_, x, MathPolicy())
                   : boost::math::ibeta(shape_, second_shape_, x, MathPolicy());
    case Family::kStudentT: {
      const double t = (x - location_) / scale_;
      const double square = t * t;
      const double outer =
          0.5 *
          (square > shape_
               ? boost::math::ibeta(shape_ / 2, 0.5, shape_ / (shape_ + square), MathPolicy())
               : boost::math::ibetac(0.5, shape_ / 2, square / (shape_ + square), MathPolicy()));
      return (t > 0) == above ? outer : 1 - outer;
    }
    case Family::kFlat:
    case Family::kLogUniform:  // The quantiles of these two need no tails.
      break;
  }
  return (above ? upper_ - x : x - lower_) / (upper_ - lower_);
}

// The support is a sliver, or so far out that tail probabilities underflow. Either way the density
// is highest at one end, so we add it up from there to where it has died away.
double Prior::quantile_by_summing(double probability) const {
  constexpr size_t kCells = 16384;
  constexpr double kNegligible = 40;
  double low = std::nextafter(lower_, upper_);
  double high = std::nextafter(upper_, lower_);
  const double peak = std::max(log_density(low), log_density(high));
  const auto negligible = [&](double x) { return log_density(x) < peak - kNegligible; };
  if (negligible(high)) {
    high = first_reached(low, high, negligible);
  } else if (negligible(low)) {
    low = first_reached(low, high, [&](double x) { return !negligible(x); });
  }
  const double width = (high - low) / kCells;
  std::vector<double> mass(kCells + 1);
  for (size_t i = 0; i < kCells; ++i) {
    const double middle = low + (static_cast<double>(i) + 0.5) * width;
    mass[i + 1] = mass[i] + std::exp(log_density(middle) - peak);
  }
  const double wanted = probability * mass.back();
  const auto end = std::lower_bound(mass.begin() + 1, mass.end() - 1, wanted);
  const double cells = static_cast<double>(end - mass.begin()) - (*end - wanted) / (*end - end[-1]);
  return std::isfinite(cells * width) ? low + cells * width : std::midpoint(low, high);
}

double Prior::quantile(double probability) const {
  if (fixed()) {
    return lower_;
  }
  double x = 0;
  if (family_ == Family::kFlat) {
    x = std::lerp(lower_, upper_, probability);
  } else if (family_ == Family::kLogUniform) {
    x = std::exp(std::lerp(std::log(lower_), std::log(upper_), probability));
  } else {
    // Work in the tail whose probabilities are small, where they keep their digits.
    const bool above = tail(lower_, false) > 0.5;
    const double first = tail(lower_, above);
    const double last = tail(upper_, above);
    const double wanted = std::lerp(first, last, probability);
    if (!(std::abs(last - first) > std::max(1e-280, 1e-7 * std::max(first, last)))) {
      x = quantile_by_summing(probability);
    } else if (family_ == Family::kNormal && wanted > 0 && wanted < 1) {
      x = location_ + (above ? -scale_ : scale_) * normal_quantile(wanted);
    } else {
      x = first_reached(std::max(lower_, -kLargest), std::min(upper_, kLargest), [&](double at) {
        return above ? tail(at, true) <= wanted : tail(at, false) >= wanted;
      });
    }
  }
  return std::clamp(x, std::nextafter(lower_, upper_), std::nextafter(upper_, lower_));
}

}  // namespace scbd
