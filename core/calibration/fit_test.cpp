#include "calibration/fit_test.hpp"

#include <algorithm>
#include <cmath>

#include "calibration/chi_squared.hpp"
#include "calibration/dependence.hpp"
#include "calibration/rank_features.hpp"
#include "tuning/policy/calibration.hpp"

namespace scbd {
namespace {

// The mean features of the rows that did not fail, and their number.
std::pair<Vector, double> mean_rank_features(const RankFeatures& features,
                                             std::span<const double> rows, size_t width) {
  RankFeatures::Evaluator features_of(features);
  Vector sum(features.count());
  double count = 0;
  for (; !rows.empty(); rows = rows.subspan(width)) {
    if (std::isnan(rows.front())) continue;
    sum = plus(std::move(sum), 1, features_of(rows.first(width)));
    ++count;
  }
  for (double& value : sum) value /= std::max(count, 1.0);
  return {std::move(sum), count};
}

// Adds states with independent simulations, as deviations from their weighted mean.
void add_states(const PosteriorMode& mode, const RankFeatures& features, size_t width,
                const std::vector<RowsAtState>& states, SlopeFit& fit) {
  // Whitened draws have a squared length near d. Further off lie other modes, and other slopes.
  const double farthest = 5 * (static_cast<double>(mode.mean.size()) + 3);
  std::vector<std::pair<Vector, Vector>> points;
  Vector counts;
  Vector centre(mode.mean.size());
  double total = 0;
  for (const RowsAtState& state : states) {
    Vector z = mode.whitened(state.position);
    if (inner_product_of(z, z) > farthest) continue;
    auto [mean, count] = mean_rank_features(features, state.rows, width);
    centre = plus(std::move(centre), count, z);
    total += counts.emplace_back(count);
    points.emplace_back(std::move(z), std::move(mean));
  }
  for (size_t s = 0; total > 0 && s < points.size(); ++s) {
    fit.add(plus(points[s].first, -1 / total, centre), points[s].second, counts[s]);
  }
}

// One row a feature. The run's stored simulations serve where there are enough of them.
std::optional<RowValues> feature_slopes(CalibrationTask& task, const PosteriorMode& mode,
                                        const RankFeatures& features,
                                        const std::vector<RowsAtState>& predictive) {
  const size_t width = task.problem.loss.row_layout().width;
  const uint64_t wanted = std::min(CalibrationPolicy::kSlopeRowsPerRow * task.row_count(),
                                   CalibrationPolicy::kMostSlopeRows);
  SlopeFit fit(mode.mean.size(), features.count());
  add_states(mode, features, width, predictive, fit);
  const std::vector<RowsAtState> stored = stored_near(task, mode, wanted / 2);
  add_states(mode, features, width, stored, fit);
  uint64_t stored_rows = 0;
  for (const RowsAtState& state : stored) stored_rows += state.rows.size() / width;
  if (stored_rows < wanted / 10) {
    const auto statistics = [&](LossSession& /*session*/, std::span<const double> rows) {
      return mean_rank_features(features, rows, width).first;
    };
    const uint64_t calls =
        std::clamp(task.share_of_calls(CalibrationPolicy::kCallShareForFit), wanted / 10, wanted);
    for (const PairedMeans& pair : simulate_pairs(task, mode, calls, "rank features", statistics)) {
      fit.add(plus(pair.first_state, -1, pair.second_state), plus(pair.first, -1, pair.second),
              pair.rows / 2);
    }
  }
  return std::move(fit).slopes();
}

// Drawing m of a group's M rows gives their sum m (M - m) / (M (M - 1)) times the sum of h h'.
Matrix permutation_covariance(const RowLayout& layout, const RowValues& simulated,
                              const CovariateGroups& groups, const RankFeatures& features) {
  // A wide table's covariance is taken from a part of the simulations, which stands for all.
  const size_t affordable = 100'000'000 / (features.count() * features.count());
  const size_t stride = 1 + simulated.count() / std::max(affordable, 50 * features.count());
  RankFeatures::Evaluator features_of(features);
  Matrix covariance = Matrix::zero(features.count());
  for (const CovariateGroups::Group& group : groups.all()) {
    const auto drawn = static_cast<double>(group.observed.size());
    const auto rest = static_cast<double>(group.simulated.size());
    const double weight = drawn * rest / ((drawn + rest) * (drawn + rest - 1));
    for (const uint32_t place : group.observed) {
      covariance.add_outer(features_of(observed_row(layout, place)), weight);
    }
    const double stands_for = rest / std::ceil(rest / static_cast<double>(stride));
    for (size_t k = 0; k < group.simulated.size(); k += stride) {
      covariance.add_outer(features_of(simulated.row(group.simulated[k])), weight * stands_for);
    }
  }
  return covariance;
}

// Directions in which S is uncorrelated, has unit variance, and is free of the slopes.
std::vector<Vector> tested_directions(const Matrix& covariance, const RowValues& slopes) {
  // A direction with less variance than this rests on a row or two, and is far from normal.
  constexpr double kLeastVariance = 0.25;
  const Eigensystem system = symmetric_eigensystem(covariance);
  std::vector<Vector> whitening;
  for (size_t k = 0; k < covariance.size; ++k) {
    if (system.values[k] < kLeastVariance) continue;
    whitening.push_back(
        plus(Vector(covariance.size), 1 / std::sqrt(system.values[k]), system.vectors[k]));
  }
  if (whitening.size() <= slopes.width) return {};
  Matrix span = Matrix::zero(whitening.size());
  for (size_t j = 0; j < slopes.width; ++j) {
    const Vector slope = slopes.column(j);
    Vector whitened;
    for (const Vector& axis : whitening) whitened.push_back(inner_product_of(axis, slope));
    span.add_outer(whitened, 1);
  }
  std::vector<Vector> directions = symmetric_eigensystem(span).vectors;  // The least come first.
  directions.resize(whitening.size() - slopes.width);
  for (Vector& direction : directions) {
    Vector combined(covariance.size);
    for (size_t k = 0; k < whitening.size(); ++k) {
      combined = plus(std::move(combined), direction[k], whitening[k]);
    }
    direction = std::move(combined);
  }
  return directions;
}

// Dependent rows give the tested sums another covariance than the identity. Their squared length
// is then matched in mean and variance by a multiple of a chi-squared (Satterthwaite).
void allow_for_dependence(RowValues terms, const RowDependence& given, FitReport& report) {
  const size_t rows = terms.count();
  terms.centre();
  const RowDependence dependence = with_lags_for(given, terms);
  const Matrix alone = cross_products(terms, terms);
  terms = independent_terms(std::move(terms), dependence);
  Matrix covariance = cross_products(terms, terms);
  const double factor = small_sample_factor(rows, dependence);
  double trace = 0;
  for (size_t k = 0; k < covariance.entries.size(); ++k) {
    covariance.entries[k] = factor * covariance.entries[k] - alone.entries[k];
  }
  for (size_t k = 0; k < covariance.size; ++k) trace += covariance(k, k) += 1;
  const double scale = inner_product_of(covariance.entries, covariance.entries) / trace;
  if (trace > report.degrees_of_freedom) {
    report.statistic /= scale;
    report.degrees_of_freedom = trace / scale;
  }
}

}  // namespace

void test_fit(CalibrationTask& task, const PosteriorMode& mode,
              const std::vector<RowsAtState>& predictive, const RowValues& simulated,
              const CovariateGroups& groups, FitReport& report) {
  const RowLayout& layout = task.problem.loss.row_layout();
  const RankFeatures features(layout, simulated, groups, mode.mean.size());
  const std::optional<RowValues> slopes = feature_slopes(task, mode, features, predictive);
  if (!slopes) {
    report.p_value = NAN;
    return;
  }
  const std::vector<Vector> directions =
      tested_directions(permutation_covariance(layout, simulated, groups, features), *slopes);
  if (directions.empty()) return;  // The model can match all that the data show.

  RankFeatures::Evaluator features_of(features);
  RowValues terms = RowValues::zero(layout.observed_count(), directions.size());
  Vector sums(directions.size());
  for (size_t i = 0; i < terms.count(); ++i) {
    const std::span<const double> values = features_of(observed_row(layout, i));
    for (size_t k = 0; k < sums.size(); ++k) {
      sums[k] += terms.row(i)[k] = inner_product_of(directions[k], values);
    }
  }
  report.statistic = inner_product_of(sums, sums);
  report.degrees_of_freedom = static_cast<double>(sums.size());
  if (const RowDependence& dependence = task.problem.rows.dependence; !dependence.independent()) {
    allow_for_dependence(std::move(terms), dependence, report);
  }
  report.p_value = chi_squared_tail(report.statistic, report.degrees_of_freedom);
}

}  // namespace scbd
