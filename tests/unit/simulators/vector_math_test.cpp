#include <doctest/doctest.h>

#include <vector>

#include "base/random.hpp"
#include "support/vector_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "unit/simulators/vector_math_test.cpp"
#include <hwy/foreach_target.h>

#include "common/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {

// Writes exp, log, x^0.3, tanh, cos and sin of x, from a vector whose other lanes hold `others`.
void elementary_values(double x, double others, double* values) {
  const Vec v = hn::IfThenElse(hn::FirstN(kTag, 1), splat(x), splat(others));
  values[0] = hn::GetLane(exp(v));
  values[1] = hn::GetLane(log(v));
  values[2] = hn::GetLane(pow(v, splat(0.3)));
  values[3] = hn::GetLane(tanh(v));
  values[4] = hn::GetLane(cos(v));
  values[5] = hn::GetLane(sin(v));
}

}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(elementary_values);

namespace {

constexpr double kInf = std::numeric_limits<double>::infinity();

std::array<double, 6> elementary(double x, double others) {
  std::array<double, 6> values{};
  HWY_DYNAMIC_DISPATCH(elementary_values)(x, others, values.data());
  return values;
}

bool close(double found, double wanted, double relative, double absolute = 0) {
  if (!std::isfinite(wanted)) {
    return found == wanted || (std::isnan(found) && std::isnan(wanted));
  }
  return std::abs(found - wanted) <= relative * std::abs(wanted) + absolute;
}

std::vector<double> arguments() {
  std::vector<double> x{0, 1, -708, 709, 5e-324, 1e308, -1e308, kInf, std::nan("")};
  Random random(Stream(1, Purpose::kCheck));
  for (int i = 0; i < 2000; ++i) {
    x.push_back(random.normal());
    x.push_back(1 + 1e-3 * random.normal());
    x.push_back(708 * (2 * random.uniform() - 1));
    x.push_back(39000 * (2 * random.uniform() - 1));
    x.push_back(std::exp(700 * (2 * random.uniform() - 1)));
  }
  return x;
}

TEST_CASE("vector functions match the standard library from tail to tail") {
  test::on_each_vector_target([] {
    for (const double x : arguments()) {
      INFO("x = ", x);
      const auto values = elementary(x, x);
      REQUIRE(close(values[0], x > 709 ? kInf : x < -708 ? 0 : std::exp(x), 3e-16));
      REQUIRE(close(values[1], std::log(x), 6e-16));
      REQUIRE(close(values[2], std::pow(x, 0.3), 1e-13));
      REQUIRE(close(values[3], std::tanh(x), 0, 4e-16));
      REQUIRE(close(values[4], std::cos(x), 0, 7e-16));
      REQUIRE(close(values[5], std::sin(x), 0, 7e-16));
    }
  });
}

TEST_CASE("a lane's value does not depend on its neighbours") {
  test::on_each_vector_target([] {
    for (const double x : {0.001, 0.7, 33.3, 650.0}) {
      for (const double others : {0.0, -1.0, 1e300, std::nan("")}) {
        CHECK(elementary(x, others) == elementary(x, x));
      }
    }
  });
}

}  // namespace
}  // namespace scbd::plugins
#endif
