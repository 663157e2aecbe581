#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "calibration/covariate_groups.hpp"
#include "calibration/dependence.hpp"
#include "calibration/fit_pictures.hpp"
#include "calibration/outliers.hpp"
#include "calibration/posterior_modes.hpp"
#include "calibration/rank_table.hpp"
#include "sampler/population.hpp"

namespace scbd {
namespace {

template <class Draw>
Matrix drawn_rows(size_t count, size_t width, const Draw& draw) {
  Matrix rows = Matrix::zero(count, width);
  for (size_t i = 0; i < count; ++i) draw(rows.row(i));
  return rows;
}

TEST_CASE("a rank table counts the values below, and half of those that tie") {
  Random random(Stream(1, Purpose::kCheck));
  Vector heavy{-1e308, 1e308};
  Vector counts;
  for (int i = 0; i < 500; ++i) {
    heavy.push_back(random.normal() / random.normal());
    counts.push_back(std::floor(std::exp(random.normal())));
  }
  for (const Vector& values : {heavy, counts, Vector{3}, Vector{0, 5e-324, 1e-323}}) {
    const RankTable table(values);
    Vector probes = values;
    probes.insert(probes.end(), {-HUGE_VAL, 0.25, HUGE_VAL});
    for (const double x : probes) {
      double halves = 0;
      for (const double value : values) halves += (value < x ? 1 : 0) + (value <= x ? 1 : 0);
      CHECK(table.mid_rank(x) == halves / static_cast<double>(2 * values.size()));
    }
  }
}

TEST_CASE("moving windows give Newey and West's weights") {
  Random random(Stream(1, Purpose::kCheck));
  const Matrix rows = drawn_rows(40, 1, [&](auto row) { row[0] = random.normal(); });
  double expected = 0;
  for (size_t i = 0; i < 40; ++i) {
    for (size_t j = 0; j < 40; ++j) {
      const double lag = std::abs(static_cast<double>(i) - static_cast<double>(j));
      expected += std::max(0.0, 1 - lag / 4) * rows.entries[i] * rows.entries[j];
    }
  }
  const Matrix terms = independent_terms(rows, {.lags = 3});
  CHECK(cross_products(terms, terms)(0, 0) == doctest::Approx(expected));
}

TEST_CASE("a series counts as autocorrelated, and no order of sorting does") {
  Random random(Stream(2, Purpose::kCheck));
  double last = 0;
  Matrix rows = drawn_rows(1000, 1, [&](auto row) { row[0] = last = last / 2 + random.normal(); });
  CHECK(clear_autocorrelation(rows) == doctest::Approx(0.48).epsilon(0.08));

  for (auto first = rows.entries.begin(); first != rows.entries.end(); first += 50) {
    std::sort(first, first + 50);
  }
  CHECK(clear_autocorrelation(rows) == 0);
  std::ranges::sort(rows.entries);
  CHECK(clear_autocorrelation(rows) == 0);
  for (double& value : rows.entries) value += random.normal() / 3;  // Sorted by a related column.
  CHECK(clear_autocorrelation(rows) == 0);
}

TEST_CASE("separate modes are told apart, and skewed or flat ones stay whole") {
  Random random(Stream(3, Purpose::kCheck));
  const auto modes_of = [](const auto& draw) {
    SignedPositions draws{.signs = Vector(2000, 1.0)};
    while (draws.positions.size() < draws.signs.size()) draws.positions.push_back(draw());
    const ModeFinder finder(draws.positions,
                            fit_mixture(draws.positions, 2000, spread_of(draws.positions),
                                        {spread_of(draws.positions)}, Stream(4, Purpose::kCheck)));
    return PosteriorModes(std::move(draws), finder);
  };
  CHECK(modes_of([&] {
          return Vector{random.uniform(), std::log(random.uniform())};
        })
            .all()
            .size() == 1);

  const auto either = [&](double share) {
    return (random.uniform() < share ? 5 : -5) + random.normal();
  };
  const PosteriorModes four = modes_of([&] { return Vector{either(0.5), 1000 * either(0.8)}; });
  REQUIRE(four.all().size() == 4);
  const PosteriorMode& mode = four.all()[four.mode_of(Vector{4, -6000})];
  CHECK(std::abs(mode.mass - 0.1) < 4 * std::sqrt(0.09 / 2000));
  CHECK(std::abs(mode.mean[0] - 5) < 4 / std::sqrt(200));
  CHECK(std::abs(mode.covariance(0, 0) - 1) < 4 * std::sqrt(2.0 / 200));
}

std::vector<size_t> outliers_among(const Matrix& observed, const Matrix& simulated) {
  const RowLayout layout{
      .width = observed.width, .output_count = observed.width, .observed = observed.entries};
  return find_outliers(standardise_rows(layout, simulated, CovariateGroups(layout, simulated)));
}

TEST_CASE("heavy tails and rare counts are seldom taken for outliers") {
  Random random(Stream(4, Purpose::kCheck));
  const auto alarms = [&](const auto& draw) {
    size_t count = 0;
    for (int table = 0; table < 40; ++table) {
      const Matrix observed = drawn_rows(200, 1, draw);
      count += outliers_among(observed, drawn_rows(1000, 1, draw)).empty() ? 0 : 1;
    }
    return count;
  };
  // At the rate of 2%, five or more alarms in 40 have a probability of 0.001.
  CHECK(alarms([&](auto row) { row[0] = std::tan(3.14159265 * (random.uniform() - 0.5)); }) < 5);
  CHECK(alarms([&](auto row) { row[0] = std::floor(-std::log(random.uniform()) / 3); }) < 5);
}

TEST_CASE("a row off the ridge of two columns is an outlier, though usual in each") {
  Random random(Stream(5, Purpose::kCheck));
  const auto draw = [&](auto row) {
    row[0] = random.normal();
    row[1] = 100 * row[0] + 3 * random.normal();
  };
  Matrix observed = drawn_rows(100, 2, draw);
  observed.row(17)[0] = 1.5;
  observed.row(17)[1] = -150;
  CHECK(outliers_among(observed, drawn_rows(4000, 2, draw)) == std::vector<size_t>{17});
}

TEST_CASE("a bin's deviation is the normal score of its exact binomial tail, even for few rows") {
  constexpr double kRowsPerSimulation = 0.05;
  constexpr double kObservedShare = kRowsPerSimulation / (1 + kRowsPerSimulation);
  const auto normal_tail = [](double z) { return std::erfc(z / std::sqrt(2.0)) / 2; };
  for (const auto& [observed, simulated] :
       {std::pair{1, 0}, {2, 1}, {3, 2}, {6, 20}, {0, 150}, {20, 800}, {70, 800}}) {
    const int total = observed + simulated;
    const bool excess = observed > total * kObservedShare;
    double tail = 0;
    double mass = std::pow(1 - kObservedShare, total);
    for (int k = 0; k <= total; ++k) {
      if (excess ? k >= observed : k <= observed) tail += mass;
      mass *= kRowsPerSimulation * (total - k) / (k + 1);
    }
    const double z = count_deviation(observed, simulated * kRowsPerSimulation, kRowsPerSimulation);
    CHECK((z > 0) == excess);
    CHECK(normal_tail(std::abs(z) + 0.4) < tail);
    CHECK(tail < normal_tail(std::abs(z) - 0.4));
  }
}

}  // namespace
}  // namespace scbd
