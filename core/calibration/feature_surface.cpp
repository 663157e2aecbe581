#include "calibration/feature_surface.hpp"

#include <algorithm>
#include <cmath>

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

}  // namespace

std::optional<FeatureSurface> FeatureSurface::fit(CalibrationTask& task, const PosteriorMode& mode,
                                                  const RankFeatures& features,
                                                  const std::vector<RowsAtState>& predictive) {
  const size_t width = task.problem.loss.row_layout().width;
  const uint64_t wanted = std::min(CalibrationPolicy::kSlopeRowsPerRow * task.row_count(),
                                   CalibrationPolicy::kMostSlopeRows);
  const size_t dimension = mode.mean.size();
  FeatureSurface surface(dimension, dimension <= CalibrationPolicy::kMostCurvedParameters);
  surface.predictive_terms_ = surface.add_states(mode, features, width, predictive);
  const std::vector<RowsAtState> stored = stored_near(task, mode, wanted / 2);
  surface.add_states(mode, features, width, stored);
  uint64_t stored_rows = 0;
  for (const RowsAtState& state : stored) stored_rows += state.rows.size() / width;
  if (stored_rows < wanted / 10) {
    const uint64_t share = task.share_of_calls(CalibrationPolicy::kCallShareForFit);
    surface.add_pairs(task, mode, features, std::clamp(share, wanted / 10, wanted));
  }
  return surface.solve(features.count()) ? std::optional(std::move(surface)) : std::nullopt;
}

// z, and then its products.
Vector FeatureSurface::terms_at(const Vector& z) const {
  Vector terms = z;
  for (size_t j = 0; curved_ && j < dimension_; ++j) {
    for (size_t k = 0; k <= j; ++k) terms.push_back(z[j] * z[k]);
  }
  return terms;
}

// States with independent simulations enter as deviations from their mean. Returns its terms.
Vector FeatureSurface::add_states(const PosteriorMode& mode, const RankFeatures& features,
                                  size_t width, const std::vector<RowsAtState>& states) {
  // Whitened draws have a squared length near d. Further off lie other modes, and other slopes.
  const double farthest = 5 * (static_cast<double>(dimension_) + 3);
  const size_t first = contrasts_.size();
  Contrast sum{terms_at(Vector(dimension_)), Vector(features.count())};
  for (const RowsAtState& state : states) {
    const Vector z = mode.whitened(state.position);
    if (inner_product_of(z, z) > farthest) continue;
    auto [mean, count] = mean_rank_features(features, state.rows, width);
    if (count == 0) continue;
    contrasts_.push_back({terms_at(z), std::move(mean), count});
    sum.terms = plus(std::move(sum.terms), count, contrasts_.back().terms);
    sum.features = plus(std::move(sum.features), count, contrasts_.back().features);
    sum.rows += count;
  }
  const double share = 1 / std::max(sum.rows, 1.0);
  for (Contrast& contrast : std::span(contrasts_).subspan(first)) {
    contrast.terms = plus(std::move(contrast.terms), -share, sum.terms);
    contrast.features = plus(std::move(contrast.features), -share, sum.features);
  }
  return plus(Vector(sum.terms.size()), share, sum.terms);
}

void FeatureSurface::add_pairs(CalibrationTask& task, const PosteriorMode& mode,
                               const RankFeatures& features, uint64_t calls) {
  const size_t width = task.problem.loss.row_layout().width;
  const auto statistics = [&](LossSession& /*session*/, std::span<const double> rows) {
    return mean_rank_features(features, rows, width).first;
  };
  for (const PairedMeans& pair : simulate_pairs(task, mode, calls, "rank features", statistics)) {
    contrasts_.push_back({plus(terms_at(pair.first_state), -1, terms_at(pair.second_state)),
                          plus(pair.first, -1, pair.second), pair.rows / 2});
  }
}

bool FeatureSurface::solve(size_t feature_count) {
  const size_t term_count = predictive_terms_.size();
  SlopeFit fit(term_count, feature_count);
  for (const Contrast& contrast : contrasts_) {
    fit.add(contrast.terms, contrast.features, contrast.rows);
  }
  inverse_gram_ = matrix_power(fit.gram(), -1);
  std::optional<RowValues> coefficients = std::move(fit).slopes();
  if (coefficients && contrasts_.size() >= CalibrationPolicy::kStatesPerTerm * term_count) {
    coefficients_ = std::move(*coefficients);
    return true;
  }
  if (!curved_) return false;
  curved_ = false;
  predictive_terms_.resize(dimension_);
  for (Contrast& contrast : contrasts_) contrast.terms.resize(dimension_);
  return solve(feature_count);
}

Vector FeatureSurface::rise_to(const Vector& z) const {
  const Vector step = plus(terms_at(z), -1, predictive_terms_);
  Vector rise(coefficients_.count());
  for (size_t f = 0; f < rise.size(); ++f) rise[f] = inner_product_of(coefficients_.row(f), step);
  return rise;
}

// A central difference is exact for a quadratic.
RowValues FeatureSurface::slopes_at(const Vector& z) const {
  RowValues slopes = RowValues::zero(coefficients_.count(), dimension_);
  for (size_t j = 0; j < dimension_; ++j) {
    Vector axis(dimension_);
    axis[j] = 1;
    const Vector slope = plus(rise_to(plus(z, 0.5, axis)), -1, rise_to(plus(z, -0.5, axis)));
    for (size_t f = 0; f < slope.size(); ++f) slopes.row(f)[j] = slope[f];
  }
  return slopes;
}

// The rise is linear in the contrasts, whose residuals stand for their noise (White, 1980). That
// serves for pairs too, where common random numbers remove an unknown part of it.
double FeatureSurface::variance_of_rise(const Vector& z,
                                        const std::vector<Vector>& directions) const {
  const Vector leverage = matrix_times(inverse_gram_, plus(terms_at(z), -1, predictive_terms_));
  double variance = 0;
  for (const Contrast& contrast : contrasts_) {
    Vector residual = contrast.features;
    for (size_t f = 0; f < residual.size(); ++f) {
      residual[f] -= inner_product_of(coefficients_.row(f), contrast.terms);
    }
    const double weight = contrast.rows * inner_product_of(leverage, contrast.terms);
    for (const Vector& direction : directions) {
      variance += std::pow(weight * inner_product_of(direction, residual), 2);
    }
  }
  const auto count = static_cast<double>(contrasts_.size());
  return variance / static_cast<double>(directions.size()) * count /
         (count - static_cast<double>(leverage.size()));
}

}  // namespace scbd
