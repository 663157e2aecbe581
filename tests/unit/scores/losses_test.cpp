// The losses gandk-mmd, mmd and energy, through the ABI, against their definitions.
#include <doctest/doctest.h>

#include <cmath>
#include <functional>
#include <numbers>

#include "base/errors.hpp"
#include "support/bundled.hpp"
#include "support/vector_targets.hpp"

namespace scbd::test {
namespace {

using Rows = std::vector<Numbers>;  // One for each coordinate.

struct Case {
  std::string loss;
  std::string simulator;
  Numbers theta;
  Numbers bandwidths;  // One for each coordinate; none for the energy score.
  std::string options = "{}";
};

std::vector<Case> cases() {
  return {{"gandk-mmd", "gandk", {3, 1, 2, 0.5}, {1.5}, R"({"bandwidth": 1.5})"},
          {"mmd", "normal", {1, 2}, {0.2}, R"({"bandwidth": 0.2})"},
          {"mmd", "ma2", {0.6, 0.2, 1}, {1, 2, 3}, R"({"bandwidth": [1, 2, 3]})"},
          {"mmd", "lotka-volterra", {0.2, 0.001, 0.1}, Numbers(4, 9), R"({"bandwidth": 9})"},
          {"energy", "alpha-stable", {1.5, 0.5, 1, 0}, {}},
          {"energy", "mg1", {1, 4, 0.2}, {}}};
}

// A loss on data from its own simulator, and its definition in plain loops.
struct Fixture {
  explicit Fixture(Case chosen)
      : given(std::move(chosen)),
        simulator(given.simulator),
        data(simulator.simulate(given.theta, Points(simulator.info(), 29, 99))),
        loss(bundled(), request()) {}

  [[nodiscard]] LossRequest request() const {
    std::vector<std::pair<std::string, Numbers>> columns;
    for (const Numbers& values : data) {
      columns.emplace_back("y" + std::to_string(columns.size()), values);
    }
    return {.name = given.loss,
            .options = given.options,
            .simulator = given.loss == "gandk-mmd" ? "" : given.simulator,
            .table = table_of(columns)};
  }

  [[nodiscard]] double kernel(const Rows& a, size_t i, const Rows& b, size_t j) const {
    const Numbers& h = given.bandwidths;
    double squares = 0;
    for (size_t d = 0; d < a.size(); ++d) {
      squares += std::pow((a[d][i] - b[d][j]) / (h.empty() ? 1 : h[d]), 2);
    }
    return h.empty() ? -std::sqrt(squares) / 2 : std::exp(-squares / 2);
  }

  [[nodiscard]] double integrand(const Rows& a, size_t i, const Rows& b, size_t j) const {
    double value = kernel(a, i, b, j);
    for (size_t row = 0; row < data[0].size(); ++row) {
      value -=
          (kernel(a, i, data, row) + kernel(b, j, data, row)) / static_cast<double>(data[0].size());
    }
    return value;
  }

  [[nodiscard]] double mean_of_all_pairs(const Rows& x) const {
    const size_t count = x[0].size();
    double sum = 0;
    for (size_t pair = 0; pair < count * count; ++pair) {
      sum += integrand(x, pair / count, x, pair % count);
    }
    return sum / static_cast<double>(count * count);
  }

  // What the first halves of the points simulate, then the second halves.
  [[nodiscard]] Rows simulate_halves(Points& points) const {
    const size_t input_count = simulator.info().input_count;
    Points halves(simulator.info(), 2 * points.count(), 0);
    for (size_t j = 0; j < 2 * input_count; ++j) {
      std::copy_n(points.row(j), points.count(),
                  halves.row(j % input_count) + j / input_count * points.count());
    }
    return simulator.simulate(given.theta, halves);
  }

  [[nodiscard]] Numbers cross(const Points& halves, size_t set_size, const double* weights) const {
    Cost cost;
    Numbers estimates(halves.count() / (2 * set_size));
    REQUIRE(
        loss.open(cost).cross(given.theta, halves.batch(), set_size, weights, estimates.data()));
    return estimates;
  }

  Case given;
  Simulator simulator;
  Rows data;
  Loss loss;
};

void for_each_case(const std::function<void(const Fixture&)>& body) {
  for (const Case& given : cases()) {
    INFO(given.loss, " over ", given.simulator);
    body(Fixture(given));
  }
}

doctest::Approx about(double value) { return doctest::Approx(value).epsilon(1e-11); }

TEST_CASE("each point and the discrepancy equal their definitions, on each target") {
  for_each_case([](const Fixture& fixture) {
    if (fixture.loss.info().seeded) {
      return;  // Its halves are not ours to choose; the test of unbiasedness covers it.
    }
    for (const size_t count : {1, 7, 21}) {
      Points points(fixture.loss.info(), count, count);
      if (fixture.given.loss != "energy" && fixture.loss.info().normal_inputs) {
        points.row(0)[0] = -40;
      }
      const Rows x = fixture.simulate_halves(points);
      const double distance =
          fixture.mean_of_all_pairs(x) - fixture.mean_of_all_pairs(fixture.data);
      on_each_vector_target([&] {
        const Numbers values = evaluate(fixture.loss, fixture.given.theta, points);
        for (size_t i = 0; i < count; ++i) {
          REQUIRE(values[i] == about(fixture.integrand(x, i, x, count + i)));
        }
        Cost cost;
        CHECK(fixture.loss.open(cost).discrepancy(fixture.given.theta, points.batch()) ==
              about(distance));
      });
    }
  });
}

TEST_CASE("a block of cross pairs equals its definition, with and without weights") {
  for_each_case([](const Fixture& fixture) {
    for (const size_t size : {1, 6, 13, 37}) {
      const Points halves(fixture.loss.info(), 6 * size, size, true);
      const Rows x = fixture.simulator.simulate(fixture.given.theta, halves);
      Points uniforms({.input_count = 1}, halves.count(), 5);
      for (const double* weights : {uniforms.row(0), static_cast<double*>(nullptr)}) {
        Numbers wanted(3);
        for (size_t pair = 0; pair < 3 * size * size; ++pair) {
          const size_t block = pair / (size * size);
          const size_t b = 2 * block * size + pair / size % size;
          const size_t c = (2 * block + 1) * size + pair % size;
          const double weight = weights == nullptr ? 1 : weights[b] * weights[c];
          wanted[block] +=
              weight * fixture.integrand(x, b, x, c) / static_cast<double>(size * size);
        }
        on_each_vector_target([&] {
          const Numbers found = fixture.cross(halves, size, weights);
          for (size_t block = 0; block < 3; ++block) {
            REQUIRE(found[block] == about(wanted[block]));
          }
        });
      }
    }
  });
}

TEST_CASE("results do not depend on place, batch size or earlier calls") {
  for_each_case([](const Fixture& fixture) {
    const Points points(fixture.loss.info(), 40, 1);
    const Points halves(fixture.loss.info(), 30, 2, true);
    on_each_vector_target([&] {
      const Numbers whole = evaluate(fixture.loss, fixture.given.theta, points);
      for (const int count : {1, 5, 8, 17}) {
        REQUIRE(evaluate(fixture.loss, fixture.given.theta, points.slice(3, count)) ==
                Numbers(whole.begin() + 3, whole.begin() + 3 + count));
      }
      REQUIRE(fixture.cross(halves, 5, nullptr)[1] ==
              fixture.cross(halves.slice(10, 10), 5, nullptr)[0]);
    });
  });
}

TEST_CASE("pointwise and cross estimates have one mean") {
  for_each_case([](const Fixture& fixture) {
    const ModelInfo& info = fixture.loss.info();
    const Estimate pointwise =
        estimate_mean(evaluate(fixture.loss, fixture.given.theta, Points(info, 8000, 1)));
    const Estimate cross = estimate_mean(fixture.cross(Points(info, 12000, 2, true), 6, nullptr));
    CHECK(std::abs(pointwise.mean - cross.mean) <
          4 * std::hypot(pointwise.standard_error, cross.standard_error));
  });
}

Loss normal_loss(const std::string& name, const std::string& options,
                 const std::vector<std::pair<std::string, Numbers>>& columns) {
  return {bundled(),
          {.name = name, .options = options, .simulator = "normal", .table = table_of(columns)}};
}

TEST_CASE("over the normal simulator, the means are the closed forms of the MMD and the CRPS") {
  const Numbers y{-1, 0.5, 0.5, 2, 30};  // The median non-zero distance is 3.
  const double mu = 0.7;
  const double sigma = 1.3;
  double mmd = 3 / std::sqrt(9 + 2 * sigma * sigma);
  double crps = -sigma * std::numbers::inv_sqrtpi;
  for (const double datum : y) {
    const double wider = std::hypot(3, sigma);
    mmd -= 2 * 3 / wider * std::exp(-std::pow((datum - mu) / wider, 2) / 2) / 5;
    const double t = (datum - mu) / (sigma * std::numbers::sqrt2);
    crps += sigma * std::numbers::sqrt2 *
            (t * std::erf(t) + std::exp(-t * t) * std::numbers::inv_sqrtpi) / 5;
  }
  for (const std::string name : {"mmd", "energy"}) {
    const Loss loss = normal_loss(name, "{}", {{"y", y}});
    const Estimate found =
        estimate_mean(evaluate(loss, {mu, sigma}, Points(loss.info(), 100000, 1)));
    CHECK(std::abs(found.mean - (name == "mmd" ? mmd : crps)) < 4 * found.standard_error);
    CHECK(loss.info().observation_count == 5);
  }
}

TEST_CASE("a perfect match has no discrepancy") {
  for (const std::string name : {"mmd", "energy"}) {
    const Loss loss = normal_loss(name, "{}", {{"y", {1, 4}}});
    Points points(loss.info(), 1, 1);
    points.row(0)[0] = 4;
    points.row(1)[0] = 1;
    Cost cost;
    CHECK(loss.open(cost).discrepancy(Numbers{0, 1}, points.batch()) == about(0));
  }
}

TEST_CASE("unclear columns and bandwidths are refused by name") {
  const auto refusal = [](const std::string& options,
                          const std::vector<std::pair<std::string, Numbers>>& columns) {
    try {
      normal_loss("mmd", options, columns);
    } catch (const BadInput& error) {
      return doctest::String(error.what());
    }
    return doctest::String("accepted");
  };
  const std::vector<std::pair<std::string, Numbers>> two{{"a", {1, 2}}, {"b", {3, 3}}};
  CHECK(refusal("{}", two) == doctest::Contains(R"(2 numeric columns ("a", "b"))"));
  CHECK(refusal(R"({"columns": ["a", "b"]})", two) == doctest::Contains("gives 1 number"));
  CHECK(refusal(R"({"columns": ["a", "A"]})", two) == doctest::Contains("twice"));
  CHECK(refusal(R"({"columns": ["b"]})", two) == doctest::Contains("all equal"));
  CHECK(refusal(R"({"columns": ["a"], "bandwidth": [1, 2]})", two) ==
        doctest::Contains("has 2 numbers"));
  CHECK(refusal(R"({"columns": ["a"], "bandwidth": 0})", two) == doctest::Contains("bandwidth"));
  CHECK(refusal(R"({"columns": "b", "bandwidth": 1})", two) == "accepted");
}

}  // namespace
}  // namespace scbd::test
