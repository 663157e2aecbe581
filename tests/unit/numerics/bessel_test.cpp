#include "weight/bessel.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <limits>
#include <nlohmann/json.hpp>
#include <numbers>

#include "support/paths.hpp"

using namespace scbd;

namespace {

// F is the mean of cos(z x) over one coordinate x of a uniform point on the sphere in K - 1
// dimensions. With x = cos t, that is Poisson's integral, here by Simpson's rule.
double by_quadrature(size_t block_count, double z) {
  if (block_count == 2) return std::cos(z);
  constexpr int kSteps = 4000;
  double sum = 0;
  double mass = 0;
  for (int i = 0; i <= kSteps; ++i) {
    const double t = std::numbers::pi * i / kSteps;
    const double simpson = i % kSteps == 0 ? 1 : 2 + 2 * (i % 2);
    const double weight = simpson * std::pow(std::sin(t), static_cast<double>(block_count - 3));
    sum += weight * std::cos(z * std::cos(t));
    mass += weight;
  }
  return sum / mass;
}

}  // namespace

TEST_CASE("the factor matches 50-digit values") {
  const auto& rows = test::reference_values().at("bessel_factor");
  REQUIRE(rows.size() > 30);
  for (const auto& row : rows) {
    CAPTURE(row.dump());
    const SignedLog factor = bessel_factor(row.at("K"), row.at("z"));
    const double expected = row.at("log_abs");
    CHECK(factor.sign == row.at("sign").get<int>());
    CHECK(std::abs(factor.log_abs - expected) <= 1e-10 * std::min(1.0, std::abs(expected)));
  }
}

TEST_CASE("the factor matches Poisson's integral on both sides of every change of method") {
  for (const size_t block_count : {2, 3, 4, 5, 6, 7, 8, 9, 10, 16, 17, 21, 40}) {
    for (int step = 0; step < 70; ++step) {
      const double z = 0.05 * std::pow(1.1, step);
      CAPTURE(block_count);
      CAPTURE(z);
      const SignedLog factor = bessel_factor(block_count, z);
      CHECK(std::abs(factor.sign * std::exp(factor.log_abs) - by_quadrature(block_count, z)) <
            1e-11);
    }
  }
}

TEST_CASE("the factor is one at zero, never underflows, and is zero only at infinity") {
  for (const size_t block_count : {2, 3, 4, 6, 8, 11, 1000, 10000}) {
    CAPTURE(block_count);
    CHECK(bessel_factor(block_count, 0).sign == 1);
    CHECK(bessel_factor(block_count, 0).log_abs == 0);
    for (const double z : {1e-300, 400.0, 4000.0, 1e9, 1e49, 1e60, 1e300}) {
      CAPTURE(z);
      const SignedLog factor = bessel_factor(block_count, z);
      CHECK(factor.sign != 0);
      CHECK(std::isfinite(factor.log_abs));
      CHECK(factor.log_abs <= 0);
    }
    CHECK(bessel_factor(block_count, std::numeric_limits<double>::infinity()).sign == 0);
  }
}
