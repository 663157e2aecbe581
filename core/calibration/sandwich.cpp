#include "calibration/sandwich.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "analysis/distributions.hpp"
#include "base/packing.hpp"
#include "calibration/dependence.hpp"

namespace scbd {
namespace {

// One over each prior's variance in unconstrained coordinates; 0 for an improper prior.
Vector marginal_precisions(const ParameterSpace& space, const PosteriorMode& mode) {
  constexpr size_t kPriorQuantiles = 200;
  Matrix positions{.width = space.dimension()};
  Vector state = space.state(mode.mean);
  for (size_t k = 0; k < kPriorQuantiles; ++k) {
    const double level = (static_cast<double>(k) + 0.5) / kPriorQuantiles;
    for (size_t j = 0; j < state.size(); ++j) {
      if (space.prior(j).proper()) state[j] = space.prior(j).quantile(level);
    }
    const Vector position = space.position(state);
    positions.append(position);
  }
  positions.centre();
  Vector precisions(state.size());
  for (size_t j = 0; j < state.size(); ++j) {
    const Vector spread = positions.column(j);
    if (space.prior(j).proper()) precisions[j] = kPriorQuantiles / dot(spread, spread);
  }
  return precisions;
}

// Minus the second derivatives of the log prior at the mode, by differences over one of its sds.
Matrix prior_curvature(const ParameterSpace& space, const PosteriorMode& mode) {
  constexpr double kRounding = 1e-9;
  const size_t dimension = space.dimension();
  const auto sd = [&](size_t j) { return std::sqrt(mode.covariance(j, j)); };
  Matrix curvature = Matrix::zero(dimension);
  Vector state(dimension);
  for (size_t j = 0; j < dimension; ++j) {
    for (size_t k = 0; k <= j; ++k) {
      double sum = 0;
      double size = 1;
      for (const auto& [a, b] : {std::pair{1, 1}, {1, -1}, {-1, 1}, {-1, -1}}) {
        Vector position = mode.mean;
        position[j] += a * sd(j) / 2;
        position[k] += b * sd(k) / 2;
        const double log_prior = space.constrain(position, state);
        sum -= a * b * log_prior;
        size += std::abs(log_prior);
      }
      if (std::abs(sum) > kRounding * size)
        curvature(j, k) = curvature(k, j) = sum / (sd(j) * sd(k));
    }
  }
  return curvature;
}

// A prior that ties parameters together has no marginals to go by, so its curvature serves.
Matrix prior_precision(const ParameterSpace& space, const PosteriorMode& mode) {
  Matrix precision = prior_curvature(space, mode);
  const Vector marginal = marginal_precisions(space, mode);
  for (size_t j = 0; j < precision.width; ++j) {
    precision(j, j) = std::max(precision(j, j), 0.0);
    bool joint = space.ordered(j);
    for (size_t k = 0; k < precision.width; ++k) joint = joint || (k != j && precision(j, k) != 0);
    if (!joint) precision(j, j) = marginal[j];
  }
  return precision;
}

// outer * inner * outer'
Matrix congruence(const Matrix& outer, const Matrix& inner) {
  return product(product(outer, inner), outer.transposed());
}

// A variance is a sum of independent products, whose spread gives its own variance.
double variance_of_sum(const Vector& a, const Vector& b, size_t lags) {
  const double mean = dot(a, b) / static_cast<double>(a.size());
  double spread = 0;
  for (size_t i = 0; i < a.size(); ++i) spread += std::pow(a[i] * b[i] - mean, 2);
  // Overlapping windows repeat each other: 2/3 of a window's length count as one.
  return lags > 0 ? spread * std::max(1.0, 2 * static_cast<double>(lags + 1) / 3) : spread;
}

// Where a few clusters or stretches hold most of a variance, it has fewer degrees of freedom than
// there are units: 2 V^2 / Var V (Satterthwaite, 1946). Each sd grows so that its 95% interval is
// that of the t law, less what small_sample_factor has given for normal terms.
void widen_for_uneven_units(const CalibrationTask& task, const RowDependence& dependence,
                            const ScoreSlopes& influences, Sandwich& sandwich) {
  // A loss with a beta of its own takes its curvature from the rows too, so its sandwich is
  // noisier. Over 1000 tables of 100 clusters, its sds varied as with half to two thirds of the
  // freedom.
  constexpr double kFreedomOfSelfScaledLoss = 0.5;
  const auto& [one, other] = influences.halves;
  const double usual = usual_freedom(task.sample_size(), dependence);
  const double share = task.problem.loss.own_beta() ? kFreedomOfSelfScaledLoss : 1;
  constexpr double kNormalLimit = 1.96;
  constexpr double kLeastFreedom = 4;
  Matrix widening = Matrix::zero(one.width);
  for (size_t j = 0; j < one.width; ++j) {
    const double freedom = 2 * std::pow(sandwich.variance(j), 2) /
                           variance_of_sum(one.column(j), other.column(j), sandwich.lags);
    const double limit =
        student_t_exceeded_with(0.025, std::fmax(share * std::fmin(freedom, usual), kLeastFreedom));
    widening(j, j) = limit / kNormalLimit * std::sqrt((usual - 2) / usual);
  }
  sandwich.from_data = congruence(widening, sandwich.from_data);
}

// The halves' own estimates of a variance differ by about twice the error that simulation adds.
void add_errors(const Matrix& one, const Matrix& other, Sandwich& sandwich) {
  for (size_t j = 0; j < one.width; ++j) {
    const Vector a = one.column(j);
    const Vector b = other.column(j);
    const double spread = variance_of_sum(a, b, sandwich.lags);
    const double gap = (dot(a, a) - dot(b, b)) / 2;
    sandwich.sd_errors.push_back(std::sqrt(spread + gap * gap) / (2 * sandwich.variance(j)));
    const Vector difference = plus(a, -1, b);
    const double noise = dot(difference, difference) / 4;
    // Where the influences all but vanish, a little noise exceeds them. The sd's error shows that.
    const double tolerated = std::max(sandwich.variance(j), sandwich.posterior(j, j) / 20);
    sandwich.noisy = sandwich.noisy || !(noise < tolerated);
  }
}

}  // namespace

Sandwich sandwich_from(const CalibrationTask& task, const PosteriorMode& mode, ScoreSlopes slopes) {
  const size_t dimension = mode.mean.size();
  Sandwich sandwich{.posterior = mode.covariance};
  const RowDependence dependence = with_lags_for(task.problem.rows.dependence, slopes.halves[0]);
  sandwich.lags = dependence.lags;
  if (dependence.series()) sandwich.advised_lags = advised_lags(slopes.halves[0]);

  // Takes a slope in whitened coordinates to psi / n, with the allowance for small samples.
  Matrix to_influence = mode.root;
  if (slopes.exact_covariance) {
    to_influence = product(mode.root, *slopes.exact_covariance);
    sandwich.posterior = congruence(mode.root, *slopes.exact_covariance);
  }
  const uint64_t observations = task.problem.loss.info().observation_count;
  const double scale = task.beta / static_cast<double>(observations) *
                       std::sqrt(small_sample_factor(task.sample_size(), dependence));
  for (double& entry : to_influence.entries) entry *= scale;

  for (Matrix& half : slopes.halves) half = independent_terms(std::move(half), dependence);
  auto& [one, other] = slopes.halves;
  // A product of two estimates is free of their noise on average, but need not be positive.
  sandwich.from_data = congruence(to_influence, matrix_power(cross_products(one, other), 1));

  sandwich.from_prior = congruence(sandwich.posterior, prior_precision(task.problem.space, mode));
  for (size_t j = 0; j < dimension; ++j) {
    sandwich.from_prior(j, j) = std::max(sandwich.from_prior(j, j), 0.0);
  }
  for (Matrix& half : slopes.halves) half.transform(to_influence);
  add_errors(one, other, sandwich);
  if (!dependence.independent()) {
    widen_for_uneven_units(task, dependence, slopes, sandwich);
  }
  return sandwich;
}

std::optional<Sandwich> sandwich_at(CalibrationTask& task, const PosteriorMode& mode,
                                    const Matrix& simulated) {
  const auto from = [&](std::optional<ScoreSlopes> slopes) {
    return slopes ? std::optional(sandwich_from(task, mode, std::move(*slopes))) : std::nullopt;
  };
  if (task.problem.loss.offers(Extension::kFeatures)) {
    const std::vector<MeanFeatures> features = mean_features(task, mode, simulated, {1});
    if (features.empty()) return std::nullopt;
    return from(slopes_of_features(task, mode, features.front(), simulated));
  }
  // One task, as the slopes of a tall table are too many to pass between tasks.
  Fingerprint key("sandwich");
  key.integer(task.stream.id()).number(task.beta).numbers(mode.mean);
  const auto packed = task.work.map(key, 1, [&](size_t /*index*/, Cost& cost) {
    return pack(from(slopes_of_scores(task, mode, cost)));
  });
  return unpack<std::optional<Sandwich>>(packed.front());
}

}  // namespace scbd
