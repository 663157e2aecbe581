// Quantiles are found by bisection, since Boost's own inverses take seconds each to compile.
#include "analysis/distributions.hpp"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>

#include "base/bisection.hpp"
#include "base/math_policy.hpp"

namespace scbd {
namespace {

constexpr double kBeyondAnyQuantile = 1e100;

}  // namespace

double chi_squared_tail(double statistic, double freedom) {
  return boost::math::gamma_q(freedom / 2, statistic / 2, MathPolicy());
}

double chi_squared_exceeded_with(double probability, double freedom) {
  return first_reached(0, kBeyondAnyQuantile,
                       [&](double x) { return chi_squared_tail(x, freedom) <= probability; });
}

// P(|T| > t) is the incomplete beta function at freedom / (freedom + t^2).
double student_t_exceeded_with(double probability, double freedom) {
  return first_reached(0, kBeyondAnyQuantile, [&](double t) {
    return boost::math::ibeta(freedom / 2, 0.5, freedom / (freedom + t * t), MathPolicy()) <=
           2 * probability;
  });
}

}  // namespace scbd
