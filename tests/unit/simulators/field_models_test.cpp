// The drift-diffusion and bursting simulators against closed forms.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "support/bundled.hpp"

namespace scbd::test {
namespace {

// E[exp(-s T); upper boundary] solves u''/2 + v u' = s u with u(-b) = 0 and u(b) = 1.
double passage_transform(double v, double b, double x, double s) {
  const double root = std::sqrt(v * v + 2 * s);
  return std::exp((v - root) * (b - x)) * std::expm1(-2 * root * (b + x)) /
         std::expm1(-4 * root * b);
}

TEST_CASE("drift-diffusion has the Laplace transform of first passage at each boundary") {
  const Simulator simulator("drift-diffusion", R"({"bias": true})");
  constexpr size_t kCount = 4000;
  Points grid(simulator.info(), kCount, 1);
  for (size_t i = 0; i < kCount; ++i) grid.row(0)[i] = (static_cast<double>(i) + 0.5) / kCount;
  for (const Numbers& theta : {Numbers{0, 1, 0.3, 0},
                               {1.5, 0.7, 0, 0.4},
                               {-6, 2, 0.1, 0.9},
                               {400, 1, 0, -0.5},
                               {0.3, 1, 0, -0.99}}) {
    const double v = theta[0];
    const double b = theta[1];
    const std::vector<Numbers> x = simulator.simulate(theta, grid);
    for (const double s : {0.1, 3.0, 200.0}) {
      Numbers found(2);
      for (size_t i = 0; i < kCount; ++i) {
        found[x[0][i] == 1 ? 1 : 0] += std::exp(-s * (x[1][i] - theta[2])) / kCount;
      }
      INFO("drift ", v, ", s = ", s);
      // The midpoint rule errs by at most half a cell times the integrand's variation, which is 2.
      CHECK(std::abs(found[1] - passage_transform(v, b, theta[3] * b, s)) < 1.0 / kCount);
      CHECK(std::abs(found[0] - passage_transform(-v, b, -theta[3] * b, s)) < 1.0 / kCount);
    }
  }
}

TEST_CASE("the signed time rises with its input, and is finite in every corner") {
  const Simulator simulator("drift-diffusion", R"({"bias": true, "output": "signed-time"})");
  const Numbers levels{0x1p-53, 1e-9, 1e-4, 0.2, 0.4999, 0.5001, 0.9, 1 - 1e-9, 1 - 0x1p-53};
  Points points(simulator.info(), levels.size(), 1);
  std::ranges::copy(levels, points.row(0));
  for (const double drift : {-1e200, -50.0, 0.0, 1e-9, 2.0, 1e6}) {
    for (const double bound : {0.0, 1e-3, 1.0, 1e200}) {
      for (const double start : {-1.0, 0.0, 0.7, 1.0}) {
        const Numbers times = simulator.simulate({drift, bound, 0.1, start}, points)[0];
        INFO(drift, " ", bound, " ", start);
        CHECK(std::ranges::all_of(times, [](double time) { return std::isfinite(time); }));
        CHECK(std::ranges::is_sorted(times));
      }
    }
  }
}

TEST_CASE("bursting has the factorial moments of the Poisson-beta law") {
  const Simulator simulator("bursting");
  for (const Numbers& theta : {Numbers{0.8, 3, 30}, {0.002, 0.001, 4}, {20, 5, 1e4}}) {
    const Numbers counts = simulator.simulate(theta, Points(simulator.info(), 20000, 1))[0];
    Numbers falling(counts.size(), 1);
    double moment = 1;
    for (int k = 0; k < 3; ++k) {
      for (size_t i = 0; i < counts.size(); ++i) falling[i] *= counts[i] - k;
      moment *= theta[2] * (theta[0] + k) / (theta[0] + theta[1] + k);
      const Estimate found = estimate_mean(falling);
      CHECK(std::abs(found.mean - moment) < 4.5 * found.standard_error);
    }
  }
  CHECK(std::isfinite(simulator.simulate({0, 0, 1e300}, Points(simulator.info(), 1, 1))[0][0]));
}

}  // namespace
}  // namespace scbd::test
