// Each simulator against moments, quantiles or transforms that are known in closed form.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "base/errors.hpp"
#include "support/bundled.hpp"
#include "support/vector_targets.hpp"

namespace scbd::test {
namespace {

using std::numbers::pi;

std::vector<Numbers> draw(const Simulator& simulator, const Numbers& theta, size_t count = 20000) {
  return simulator.simulate(theta, Points(simulator.info(), count, 1));
}

// The mean of statistic(i) over the points lies within 4.5 standard errors of `wanted`.
template <class Statistic>
void check_mean(const std::vector<Numbers>& x, double wanted, Statistic statistic) {
  Numbers values(x[0].size());
  for (size_t i = 0; i < values.size(); ++i) {
    values[i] = statistic(i);
  }
  const Estimate found = estimate_mean(values);
  INFO("found ", found.mean, ", wanted ", wanted);
  CHECK(std::abs(found.mean - wanted) <= 4.5 * found.standard_error);
}

void check_quantile(const std::vector<Numbers>& x, double share, double quantile) {
  check_mean(x, share, [&](size_t i) { return x[0][i] < quantile; });
}

TEST_CASE("normal has its mean, variance and upper quantile") {
  const auto x = draw(Simulator("normal"), {3, 2});
  check_mean(x, 3, [&](size_t i) { return x[0][i]; });
  check_mean(x, 4, [&](size_t i) { return std::pow(x[0][i] - 3, 2); });
  check_quantile(x, 0.975, 3 + 2 * 1.959964);
}

double gandk_quantile(const Numbers& theta, double z) {
  return theta[0] +
         theta[1] * (1 + 0.8 * std::tanh(theta[2] * z / 2)) * std::pow(1 + z * z, theta[3]) * z;
}

TEST_CASE("gandk has its quantiles, out to 40 standard deviations") {
  const Simulator simulator("gandk");
  Points points(simulator.info(), 803, 1);
  for (size_t i = 0; i < points.count(); ++i) {
    points.row(0)[i] = (static_cast<double>(i) - 401) / 10;
  }
  for (const Numbers& theta : {Numbers{3, 1, 2, 0.5}, {0, 0.2, -40, -0.3}, {-1, 5, 0, 10}}) {
    const auto x = draw(simulator, theta);
    check_quantile(x, 0.5, theta[0]);
    on_each_vector_target([&] {
      const Numbers found = simulator.simulate(theta, points)[0];
      for (size_t i = 0; i < found.size(); ++i) {
        REQUIRE(found[i] ==
                doctest::Approx(gandk_quantile(theta, points.row(0)[i])).epsilon(1e-13));
      }
    });
  }
  check_quantile(draw(simulator, {3, 1, 2, 0.5}), 0.975, gandk_quantile({3, 1, 2, 0.5}, 1.959964));
}

// Of the standard S0 law, for t > 0.
std::complex<double> stable_characteristic(double alpha, double beta, double t) {
  const double twist =
      alpha == 1 ? 2 / pi * std::log(t) : std::tan(pi * alpha / 2) * (std::pow(t, 1 - alpha) - 1);
  return std::exp(-std::pow(t, alpha) * std::complex<double>(1, beta * twist));
}

TEST_CASE("alpha-stable has its characteristic function") {
  const Simulator simulator("alpha-stable");
  for (const double alpha : {0.3, 0.9, 1.0, 1 + 1e-12, 1.5, 2.0}) {
    for (const double beta : {-1.0, 0.0, 0.6}) {
      const auto x = draw(simulator, {alpha, beta, 2, -1}, 10000);
      for (const double t : {0.3, 1.5}) {
        INFO("alpha ", alpha, ", beta ", beta, ", t ", t);
        const auto wanted = stable_characteristic(alpha, beta, t);
        check_mean(x, wanted.real(), [&](size_t i) { return std::cos(t * (x[0][i] + 1) / 2); });
        check_mean(x, wanted.imag(), [&](size_t i) { return std::sin(t * (x[0][i] + 1) / 2); });
      }
    }
  }
}

TEST_CASE("alpha-stable matches the textbook formula on each target") {
  const Simulator simulator("alpha-stable");
  Points points(simulator.info(), 501, 2);
  const auto uniform = [](double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; };
  on_each_vector_target([&] {
    for (const double alpha : {0.6, 1.7}) {
      const double zeta = 0.4 * std::tan(pi * alpha / 2);
      const Numbers found = simulator.simulate({alpha, 0.4, 1, 0}, points)[0];
      for (size_t i = 0; i < found.size(); ++i) {
        const double v = pi * (uniform(points.row(0)[i]) - 0.5);
        const double w = -std::log(uniform(-points.row(1)[i]));
        const double turned = alpha * v + std::atan(zeta);
        const double s1 = std::sin(turned) *
                          std::pow(std::hypot(1, zeta) / std::cos(v), 1 / alpha) *
                          std::pow(std::cos(v - turned) / w, (1 - alpha) / alpha);
        REQUIRE(found[i] == doctest::Approx(s1 - zeta).epsilon(1e-10));
      }
    }
  });
}

TEST_CASE("ma2 has its autocovariances, and only invertible parameters are possible") {
  const Simulator simulator("ma2", R"({"length": 5})");
  for (const Numbers& theta : {Numbers{0.6, 0.2, 2}, {-2, 1, 1}}) {
    const auto x = draw(simulator, theta);
    const Numbers covariances{1 + theta[0] * theta[0] + theta[1] * theta[1],
                              theta[0] + theta[0] * theta[1], theta[1], 0, 0};
    for (size_t t = 0; t < 5; ++t) {
      for (size_t s = 0; s <= t; ++s) {
        check_mean(x, theta[2] * theta[2] * covariances[t - s],
                   [&](size_t i) { return x[s][i] * x[t][i]; });
      }
    }
  }
  CHECK_THROWS_AS(draw(simulator, {1.5, 0.2, 1}, 1), sdk::Failure);
}

TEST_CASE("mg1 has the known means of its first, second and late departures") {
  const double rate = 0.2;
  const auto x = draw(Simulator("mg1", R"({"length": 40})"), {1, 4, rate}, 10000);
  check_mean(x, 3 + 1 / rate, [&](size_t i) { return x[0][i]; });
  const double idle_chance = (std::exp(-rate) - std::exp(-5 * rate)) / (4 * rate);
  check_mean(x, 3 + idle_chance / rate, [&](size_t i) { return x[1][i]; });
  check_mean(x, 1 / rate, [&](size_t i) { return x[39][i]; });  // What goes in comes out.
}

TEST_CASE("mg1 matches a queue that keeps clock times, on each target") {
  const Simulator simulator("mg1");
  Points points(simulator.info(), 37, 3);
  points.row(2)[5] = 1e-300;
  on_each_vector_target([&] {
    const auto gaps = simulator.simulate({1, 4, 0.3}, points);
    for (size_t i = 0; i < points.count(); ++i) {
      double arrival = 0;
      double departure = 0;
      for (size_t t = 0; t < gaps.size(); ++t) {
        arrival -= std::log(points.row(2 * t)[i]) / 0.3;
        const double next = std::max(arrival, departure) + 1 + 4 * points.row(2 * t + 1)[i];
        REQUIRE(gaps[t][i] == doctest::Approx(next - departure).epsilon(1e-12));
        departure = next;
      }
    }
  });
}

TEST_CASE("lotka-volterra without predation is a Yule process and a death process") {
  const Simulator simulator("lotka-volterra",
                            R"({"prey": 5, "predators": 20, "times": [0.5, 1.5]})");
  on_each_vector_target([&] {
    const auto x = draw(simulator, {0.8, 0, 0.6}, 10000);
    for (size_t j = 0; j < 2; ++j) {
      const double time = 0.5 + static_cast<double>(j);
      const double growth = std::exp(0.8 * time);
      const double survival = std::exp(-0.6 * time);
      const Numbers& prey = x[2 * j];
      const Numbers& predators = x[2 * j + 1];
      check_mean(x, 5 * growth, [&](size_t i) { return prey[i]; });
      check_mean(x, 5 * growth * (growth - 1),
                 [&](size_t i) { return std::pow(prey[i] - 5 * growth, 2); });
      check_mean(x, 20 * survival, [&](size_t i) { return predators[i]; });
      check_mean(x, 20 * survival * (1 - survival),
                 [&](size_t i) { return std::pow(predators[i] - 20 * survival, 2); });
      check_mean(x, 100 * growth * survival, [&](size_t i) { return prey[i] * predators[i]; });
    }
  });
}

TEST_CASE("lotka-volterra with predation alone has the chances of its first steps") {
  const Simulator simulator("lotka-volterra", R"({"prey": 3, "predators": 2, "times": [1]})");
  const auto x = draw(simulator, {0, 0.2, 0});
  // Both (3, 2) and (2, 3) are left at the rate 6 * 0.2.
  check_mean(x, std::exp(-1.2), [&](size_t i) { return x[0][i] == 3; });
  check_mean(x, 1.2 * std::exp(-1.2), [&](size_t i) { return x[0][i] == 2; });
  check_mean(x, 5, [&](size_t i) { return x[0][i] + x[1][i]; });
}

TEST_CASE("lotka-volterra stops an explosion at max_events, and refuses unordered times") {
  const auto x = draw(Simulator("lotka-volterra", R"({"max_events": 500})"), {100, 0, 0}, 3);
  CHECK(x[0] == Numbers(3, 550));
  CHECK(x[2] == Numbers(3, 550));
  CHECK_THROWS_AS(Simulator("lotka-volterra", R"({"times": [2, 1]})"), BadInput);
}

struct Model {
  const char* name;
  std::vector<Numbers> thetas;  // An ordinary one, then some on the edges of wide priors.
};

std::vector<Model> models() {
  return {{"normal", {{1, 2}, {-1e9, 0}}},
          {"gandk", {{3, 1, 2, 0.5}, {0, 1e6, -1e6, 1e6}, {0, 0, 0, -0.5}}},
          {"alpha-stable",
           {{1.4, 0.3, 1, 0},
            {0, 1, 1, 0},
            {0.01, -1, 1e6, 0},
            {1, 1, 1, 0},
            {1.5, -1, 1, 0},
            {2, 1, 0, 0}}},
          {"ma2", {{0.6, 0.2, 1}, {2, 1, 1e9}, {0, -1, 0}}},
          {"mg1", {{1, 4, 0.2}, {0, 0, 0}, {1e9, 1e9, 1e300}}},
          {"lotka-volterra", {{1, 0.005, 0.6}, {0, 0, 0}, {0, 1e9, 1e9}}}};
}

TEST_CASE("a point's output does not depend on its place or on the size of the batch") {
  for (const Model& model : models()) {
    INFO(std::string(model.name));
    const Simulator simulator(model.name);
    const Points points(simulator.info(), 40, 4);
    on_each_vector_target([&] {
      const auto whole = simulator.simulate(model.thetas[0], points);
      for (const int count : {1, 3, 8, 13}) {
        const auto part = simulator.simulate(model.thetas[0], points.slice(11, count));
        for (size_t j = 0; j < whole.size(); ++j) {
          REQUIRE(part[j] == Numbers(whole[j].begin() + 11, whole[j].begin() + 11 + count));
        }
      }
    });
  }
}

TEST_CASE("outputs and their squares stay finite at extreme parameters and widened inputs") {
  for (const Model& model : models()) {
    INFO(std::string(model.name));
    const Simulator simulator(model.name);
    Points points(simulator.info(), 200, 5);
    for (size_t j = 0; simulator.info().normal_inputs && j < simulator.info().input_count; ++j) {
      std::for_each_n(points.row(j), points.count(), [](double& z) { z *= 12; });
    }
    on_each_vector_target([&] {
      for (const Numbers& theta : model.thetas) {
        for (const Numbers& row : simulator.simulate(theta, points)) {
          REQUIRE(
              std::all_of(row.begin(), row.end(), [](double x) { return std::isfinite(x * x); }));
        }
      }
    });
  }
}

}  // namespace
}  // namespace scbd::test
