#include "base/normal_quantile.hpp"

#include <boost/math/special_functions/erf.hpp>
#include <numbers>

#include "base/math_policy.hpp"

namespace scbd {

double normal_quantile(double probability) {
  return -std::numbers::sqrt2 * boost::math::erfc_inv(2 * probability, MathPolicy());
}

}  // namespace scbd
