#include "analysis/distributions.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

using namespace scbd;

TEST_CASE("quantiles match the laws that have closed forms") {
  for (const double p : {0.4, 0.025, 1e-9}) {
    const auto near = [](double value) { return doctest::Approx(value).epsilon(1e-10); };
    CHECK(chi_squared_exceeded_with(p, 2) == near(-2 * std::log(p)));
    CHECK(student_t_exceeded_with(p, 1) == near(1 / std::tan(std::numbers::pi * p)));
    CHECK(student_t_exceeded_with(p, 2) == near((1 - 2 * p) / std::sqrt(2 * p * (1 - p))));
  }
}
