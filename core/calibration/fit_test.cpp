#include "calibration/fit_test.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/distributions.hpp"
#include "calibration/dependence.hpp"
#include "calibration/feature_surface.hpp"

namespace scbd {
namespace {

// Of S, the sum of the observed rows' features. Under a right model, all the rows of a group have
// one law, and so show the covariance of each.
Matrix covariance_of_sums(const RowLayout& layout, const Matrix& simulated,
                          const CovariateGroups& groups, const RankFeatures& features) {
  // A wide table's covariance is taken from a part of the simulations, which stands for all.
  const size_t affordable = 100'000'000 / (features.count() * features.count());
  const size_t stride = 1 + simulated.count() / std::max(affordable, 50 * features.count());
  RankFeatures::Evaluator features_of(features);
  Matrix covariance = Matrix::zero(features.count());
  for (const CovariateGroups::Group& group : groups.all()) {
    const auto drawn = static_cast<double>(group.observed.size());
    const auto rest = static_cast<double>(group.simulated.size());
    const double weight = drawn / (drawn + rest - 1);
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

// Directions in which S is uncorrelated and has unit variance.
std::vector<Vector> whitening_of(const Matrix& covariance) {
  // A direction with less variance than this rests on a row or two, and is far from normal.
  constexpr double kLeastVariance = 0.25;
  const Eigensystem system = symmetric_eigensystem(covariance);
  std::vector<Vector> whitening;
  for (size_t k = 0; k < covariance.width; ++k) {
    if (system.values[k] < kLeastVariance) continue;
    whitening.push_back(
        plus(Vector(covariance.width), 1 / std::sqrt(system.values[k]), system.vectors[k]));
  }
  return whitening;
}

// Where `rows` times the surface comes nearest S. Gauss-Newton steps, with the posterior as a weak
// prior, and no further out than the surface was fitted.
Vector best_fitting_state(const FeatureSurface& surface, const Vector& sums, double rows,
                          const std::vector<Vector>& whitening) {
  constexpr size_t kSteps = 6;
  constexpr double kPriorPrecision = 0.5;
  const size_t dimension = surface.dimension();
  const double farthest = 2 * (static_cast<double>(dimension) + 3);
  Vector z(dimension);
  for (size_t step = 0; step < kSteps; ++step) {
    const Vector residual = plus(sums, -rows, surface.means_at(z));
    const Matrix slopes = surface.slopes_at(z);
    Matrix curvature = Matrix::zero(dimension);
    for (size_t j = 0; j < dimension; ++j) curvature(j, j) = kPriorPrecision;
    Vector descent = plus(Vector(dimension), -kPriorPrecision, z);
    for (const Vector& axis : whitening) {
      Vector slope(dimension);
      for (size_t f = 0; f < axis.size(); ++f) {
        slope = plus(std::move(slope), rows * axis[f], slopes.row(f));
      }
      curvature.add_outer(slope, 1);
      descent = plus(std::move(descent), dot(axis, residual), slope);
    }
    z = plus(std::move(z), 1, matrix_power(curvature, -1).times(descent));
    const double shrink = std::min(1.0, std::sqrt(farthest / dot(z, z)));
    for (double& coordinate : z) coordinate *= shrink;
  }
  return z;
}

// The combinations of the whitening that are free of the slopes.
std::vector<Vector> tested_directions(const std::vector<Vector>& whitening, const Matrix& slopes) {
  if (whitening.size() <= slopes.width) return {};
  Matrix span = Matrix::zero(whitening.size());
  for (size_t j = 0; j < slopes.width; ++j) {
    const Vector slope = slopes.column(j);
    Vector whitened;
    for (const Vector& axis : whitening) whitened.push_back(dot(axis, slope));
    span.add_outer(whitened, 1);
  }
  std::vector<Vector> directions = symmetric_eigensystem(span).vectors;  // The least come first.
  directions.resize(whitening.size() - slopes.width);
  for (Vector& direction : directions) {
    Vector combined(slopes.count());
    for (size_t k = 0; k < whitening.size(); ++k) {
      combined = plus(std::move(combined), direction[k], whitening[k]);
    }
    direction = std::move(combined);
  }
  return directions;
}

// What is left of S at the state that fits it best.
struct Discrepancy {
  Vector state;
  Vector residual;
  std::vector<Vector> directions;
  double noise = 0;  // The variance that the surface adds along a direction, over that of S.
};

Discrepancy discrepancy_from(const FeatureSurface& surface, const Vector& sums, double rows,
                             const std::vector<Vector>& whitening) {
  const Vector best = best_fitting_state(surface, sums, rows, whitening);
  std::vector<Vector> directions = tested_directions(whitening, surface.slopes_at(best));
  const double noise = directions.empty() ? 0 : rows * rows * surface.variance_at(best, directions);
  return {best, plus(sums, -rows, surface.means_at(best)), std::move(directions), noise};
}

// From the narrowest fit about the best state that the simulations afford. A wide one is biased,
// which raises false alarms, and a noisy one hides misfit.
Discrepancy local_discrepancy(const FeatureSurface& surface, const Vector& sums, double rows,
                              const std::vector<Vector>& whitening) {
  // The first of these powers is taken at which the surface's noise has at most this share of the
  // data's variance.
  constexpr std::array<double, 3> kFocusPowers{4, 2, 1};
  constexpr double kMostFocusNoise = 0.5;
  Discrepancy wide = discrepancy_from(surface, sums, rows, whitening);
  for (const double power : kFocusPowers) {
    const std::optional<FeatureSurface> local = surface.focused_on(wide.state, power);
    if (!local) continue;
    Discrepancy narrow = discrepancy_from(*local, sums, rows, whitening);
    if (narrow.noise <= kMostFocusNoise) return narrow;
  }
  return wide;
}

Matrix terms_by_row(const RowLayout& layout, const RankFeatures& features,
                    const std::vector<Vector>& directions) {
  RankFeatures::Evaluator features_of(features);
  Matrix terms = Matrix::zero(layout.observed_count(), directions.size());
  for (size_t i = 0; i < terms.count(); ++i) {
    const std::span<const double> values = features_of(observed_row(layout, i));
    for (size_t k = 0; k < terms.width; ++k) {
      terms.row(i)[k] = dot(directions[k], values);
    }
  }
  return terms;
}

// Dependent rows give the tested sums another covariance than the identity. Their squared length
// is then matched in mean and variance by a multiple of a chi-squared (Satterthwaite).
void allow_for_dependence(Matrix terms, const RowDependence& given, FitReport& report) {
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
  for (size_t k = 0; k < covariance.width; ++k) trace += covariance(k, k) += 1;
  const double scale = dot(covariance.entries, covariance.entries) / trace;
  if (trace > report.degrees_of_freedom) {
    report.statistic /= scale;
    report.degrees_of_freedom = trace / scale;
  }
}

}  // namespace

void test_fit(CalibrationTask& task, const PosteriorMode& mode,
              const std::vector<SimulatedState>& predictive, const Matrix& simulated,
              const CovariateGroups& groups, const Vector& outlier_chances, FitReport& report) {
  const RowLayout& layout = task.problem.loss.row_layout();
  const RankFeatures features(layout, simulated, groups, mode.mean.size());
  const auto surface = FeatureSurface::fit(task, mode, features, predictive);
  if (!surface) {
    report.p_value = report.bulk_p_value = NAN;
    return;
  }
  const std::vector<Vector> whitening =
      whitening_of(covariance_of_sums(layout, simulated, groups, features));
  const auto rows = static_cast<double>(layout.observed_count());
  const auto test = [&](const Vector& sums, FitReport& found) {
    const auto [best, residual, directions, noise] =
        local_discrepancy(*surface, sums, rows, whitening);
    if (directions.empty()) return;  // The model can match all that the data show.
    for (const Vector& direction : directions) {
      found.statistic += std::pow(dot(direction, residual), 2);
    }
    found.statistic /= 1 + noise;
    found.degrees_of_freedom = static_cast<double>(directions.size());
    if (const RowDependence& dependence = task.problem.rows.dependence; !dependence.independent()) {
      allow_for_dependence(terms_by_row(layout, features, directions), dependence, found);
    }
    found.p_value = chi_squared_tail(found.statistic, found.degrees_of_freedom);
  };

  // In the bulk's sums, each outlier gives way to the model's mean at its covariates.
  RankFeatures::Evaluator features_of(features);
  Vector sums(features.count());
  Vector replaced(features.count());
  for (const CovariateGroups::Group& group : groups.all()) {
    double gone = 0;
    for (const uint32_t i : group.observed) {
      sums = plus(std::move(sums), 1, features_of(observed_row(layout, i)));
      if (outlier_chances[i] == 0 || group.simulated.empty()) continue;
      replaced =
          plus(std::move(replaced), -outlier_chances[i], features_of(observed_row(layout, i)));
      gone += outlier_chances[i];
    }
    for (size_t k = 0; gone > 0 && k < group.simulated.size(); ++k) {
      replaced = plus(std::move(replaced), gone / static_cast<double>(group.simulated.size()),
                      features_of(simulated.row(group.simulated[k])));
    }
  }
  test(sums, report);
  FitReport bulk;
  test(plus(sums, 1, replaced), bulk);
  report.bulk_p_value = bulk.p_value;
}

}  // namespace scbd
