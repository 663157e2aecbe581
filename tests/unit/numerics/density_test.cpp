#include "analysis/density.hpp"

#include <doctest/doctest.h>

#include <array>
#include <cmath>
#include <numbers>

#include "base/random.hpp"

using namespace scbd;

namespace {

constexpr size_t kCount = 100'000;

// Of closed loops.
double area(const Curve& curve) {
  double twice = 0;
  for (size_t i = 1; i < curve.x.size(); ++i) {
    const double term = curve.x[i - 1] * curve.y[i] - curve.x[i] * curve.y[i - 1];
    if (!std::isnan(term)) twice += term;
  }
  return std::abs(twice) / 2;
}

}  // namespace

TEST_CASE("a density weights by sign and does not sag at a bound") {
  // Uniform draws on (0, 1), negative with probability x / 4: the density is (4 - 2x) / 3.
  Random random(Stream(1, Purpose::kCheck));
  std::vector<double> values(kCount);
  std::vector<int8_t> signs(kCount);
  for (size_t i = 0; i < kCount; ++i) {
    values[i] = random.uniform();
    signs[i] = random.uniform() < values[i] / 4 ? -1 : 1;
  }
  const Curve curve = marginal_density(values, signs, kCount);
  REQUIRE(curve.x.size() > 100);
  for (size_t i = 0; i < curve.x.size(); ++i) {
    // Four standard errors of 0.018, at a bound, where only half of the kernel has draws.
    CHECK(std::abs(curve.y[i] - (4 - 2 * curve.x[i]) / 3) < 0.09);
  }
}

TEST_CASE("HPD regions have the areas of a normal's ellipses, however thin") {
  Random random(Stream(2, Purpose::kCheck));
  const std::vector<int8_t> signs(kCount, 1);
  const std::array masses{0.5, 0.95};
  for (const double rho : {0.0, 0.6, -0.999}) {
    CAPTURE(rho);
    std::vector<double> x(kCount);
    std::vector<double> y(kCount);
    for (size_t i = 0; i < kCount; ++i) {
      x[i] = random.normal();
      y[i] = rho * x[i] + std::sqrt(1 - rho * rho) * random.normal();
    }
    CHECK(std::abs(correlation(x, y, signs) - rho) < 4 / std::sqrt(kCount));
    const std::vector<Curve> contours = hpd_contours(x, y, signs, kCount, masses);
    REQUIRE(contours.size() == masses.size());
    for (size_t i = 0; i < masses.size(); ++i) {
      const double ellipse =
          -2 * std::log(1 - masses[i]) * std::numbers::pi * std::sqrt(1 - rho * rho);
      CHECK(std::abs(area(contours[i]) / ellipse - 1) < 0.03);
    }
  }
}

TEST_CASE("draws that never moved or that cancel have no density") {
  const std::vector<double> still(4, 1);
  const std::vector<double> moving{1, 2, 3, 4};
  const std::vector<int8_t> positive(4, 1);
  CHECK(marginal_density(still, positive, 4).x.empty());
  CHECK(marginal_density(moving, std::vector<int8_t>{1, -1, 1, -1}, 4).x.empty());
  CHECK(hpd_contours(still, moving, positive, 4, std::array{0.5}).empty());
}
