#include "calibration/chi_squared.hpp"

#include <boost/math/special_functions/gamma.hpp>

#include "base/math_policy.hpp"

namespace scbd {

double chi_squared_tail(double statistic, double freedom) {
  return boost::math::gamma_q(freedom / 2, statistic / 2, MathPolicy());
}

double chi_squared_exceeded_with(double probability, double freedom) {
  return 2 * boost::math::gamma_q_inv(freedom / 2, probability, MathPolicy());
}

}  // namespace scbd
