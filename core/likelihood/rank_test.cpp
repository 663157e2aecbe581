#include "likelihood/rank_test.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "analysis/distributions.hpp"
#include "base/normal_quantile.hpp"
#include "base/sorting.hpp"

namespace scbd {
namespace {

constexpr size_t kFewestRowsForSums = 8;

// Orthonormal under a uniform rank, and 0 for a gap.
std::array<Vector, 4> legendre_terms(std::span<const double> ranks, const Vector& weights) {
  std::array<Vector, 4> terms;
  for (size_t i = 0; i < ranks.size(); ++i) {
    const double x = 2 * ranks[i] - 1;
    const std::array values{std::sqrt(3) * x, std::sqrt(5) * (3 * x * x - 1) / 2,
                            std::sqrt(7) * (5 * x * x - 3) * x / 2,
                            3 * ((35 * x * x - 30) * x * x + 3) / 8};
    for (size_t k = 0; k < terms.size(); ++k) {
      terms[k].push_back(std::isnan(x) ? 0 : weights[i] * values[k]);
    }
  }
  return terms;
}

// A covariate's ranks, and their squares, each with mean 0 and mean square 1.
std::array<Vector, 2> covariate_terms(std::span<const double> values) {
  std::array<Vector, 2> terms{centred_ranks({values.begin(), values.end()}), {}};
  for (const double rank : terms[0]) terms[1].push_back(rank * rank);
  const auto count = static_cast<double>(values.size());
  const auto remove = [&](Vector& term, const Vector& other) {
    const double along = dot(term, other) / count;
    term = plus(std::move(term), -along, other);
  };
  for (Vector& term : terms) {
    remove(term, Vector(term.size(), 1));
    if (&term != terms.data()) remove(term, terms[0]);
    const double size = std::sqrt(dot(term, term) / count);
    for (double& value : term) value = size > 1e-6 * count ? value / size : 0;
  }
  return terms;
}

RankTest test_at_one_draw(const RankSums& found, size_t row_count) {
  // A term whose mean is this small shows no misfit that matters, and may be the learning's.
  constexpr double kTolerance = 0.025;
  if (row_count < kFewestRowsForSums) {
    return {std::min({1.0, 2 * chi_squared_tail(found.squares, found.cells),
                      4 * found.cells * found.least_tail}),
            found.squares, found.cells};
  }
  RankTest test;
  double largest = 0;
  for (size_t k = 0; k < found.sums.size(); ++k) {
    const double variance = found.variances[k];
    if (variance < kFewestRowsForSums - 1) continue;
    const double square =
        std::pow(found.sums[k], 2) / (variance + std::pow(kTolerance * variance, 2));
    test.statistic += square;
    test.degrees_of_freedom += 1;
    largest = std::max(largest, square);
  }
  test.p_value = test.degrees_of_freedom == 0
                     ? 1
                     : std::min({1.0, 2 * chi_squared_tail(test.statistic, test.degrees_of_freedom),
                                 2 * test.degrees_of_freedom * chi_squared_tail(largest, 1)});
  return test;
}

}  // namespace

void RankSums::add(const RankSums& other) {
  sums.resize(other.sums.size());
  variances.resize(other.sums.size());
  sums = plus(std::move(sums), 1, other.sums);
  variances = plus(std::move(variances), 1, other.variances);
  cells += other.cells;
  squares += other.squares;
  least_tail = std::min(least_tail, other.least_tail);
}

RankSums sum_ranks(const DensityRows& ranks, const DensityRows& rows, size_t covariate_count,
                   const Vector& weights, bool series) {
  constexpr size_t kMostCovariates = 8;
  constexpr size_t kLags = 6;
  RankSums found;
  // Of term x factor, where the factor of row i is factors[i - lag].
  const auto add = [&](const Vector& term, const Vector& factors, size_t lag = 0) {
    double& sum = found.sums.emplace_back(0);
    double& variance = found.variances.emplace_back(0);
    for (size_t i = lag; i < term.size(); ++i) {
      sum += term[i] * factors[i - lag];
      variance += term[i] != 0 ? weights[i] * std::pow(factors[i - lag], 2) : 0;
    }
  };
  std::vector<std::array<Vector, 2>> covariates;
  for (size_t k = 0; k < std::min(covariate_count, kMostCovariates); ++k) {
    covariates.push_back(covariate_terms(rows.column(rows.output_count() + k)));
  }
  const Vector ones(ranks.count(), 1);
  Vector before;
  for (size_t j = 0; j < ranks.column_count(); ++j) {
    const std::array<Vector, 4> terms = legendre_terms(ranks.column(j), weights);
    for (const Vector& term : terms) add(term, ones);
    for (const auto& [linear, curved] : covariates) {
      add(terms[0], linear);
      add(terms[0], curved);
      add(terms[1], linear);
    }
    if (j > 0) add(terms[0], before);
    before = terms[0];
    for (size_t lag = 1; series && lag <= kLags; ++lag) {
      add(terms[0], terms[0], lag);
      add(terms[1], terms[1], lag);
    }
    for (const double rank : ranks.column(j)) {
      if (std::isnan(rank) || ranks.count() >= kFewestRowsForSums) continue;
      found.cells += 1;
      found.squares += std::pow(normal_quantile(rank), 2);
      found.least_tail = std::min({found.least_tail, rank, 1 - rank});
    }
  }
  return found;
}

RankTest test_ranks(const std::vector<RankSums>& draws, size_t row_count) {
  std::vector<RankTest> tests;
  for (const RankSums& draw : draws) tests.push_back(test_at_one_draw(draw, row_count));
  if (tests.empty()) return {};
  std::ranges::sort(tests, {}, &RankTest::p_value);
  return tests[tests.size() / 2];
}

}  // namespace scbd
