#include "calibration/feature_surface.hpp"

#include <algorithm>
#include <cmath>

#include "calibration/slope_fit.hpp"

namespace scbd {
namespace {

// The share of the run's calls for new simulations, where there is no surrogate.
constexpr double kCallShareForFit = 0.02;

// A posterior that is wider than the data's own error shows the features' curvature. That is
// fitted up to this many parameters, from at least this many states for each coefficient.
constexpr size_t kCalibrationMostCurvedParameters = 8;
constexpr size_t kStatesPerTerm = 2;

}  // namespace

// Outside the unnamed namespace, since FeatureSurface::Simulated holds it.
struct StateMean {
  Vector z;
  Vector features;
  double rows = 0;
};

namespace {

using Membership = RankFeatures::Membership;

// The mean features of the rows that did not fail, and their number.
std::pair<Vector, double> mean_rank_features(const RankFeatures& features, Membership membership,
                                             std::span<const double> rows, size_t width) {
  RankFeatures::Evaluator features_of(features, membership);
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

std::vector<StateMean> state_means(const PosteriorMode& mode, const RankFeatures& features,
                                   Membership membership, size_t width,
                                   const std::vector<SimulatedState>& states) {
  // Whitened draws have a squared length near d. Further off lie other modes, and other slopes.
  const double farthest = 5 * (static_cast<double>(mode.mean.size()) + 3);
  std::vector<StateMean> means;
  for (const SimulatedState& state : states) {
    Vector z = mode.whitened(state.position);
    if (dot(z, z) > farthest) continue;
    auto [mean, count] = mean_rank_features(features, membership, state.rows, width);
    if (count > 0) means.push_back({std::move(z), std::move(mean), count});
  }
  return means;
}

}  // namespace

struct FeatureSurface::Simulated {
  std::vector<StateMean> predictive;
  std::vector<StateMean> stored;
  std::vector<PairedMeans> pairs;
};

std::optional<FeatureSurface> FeatureSurface::fit(CalibrationTask& task, const PosteriorMode& mode,
                                                  const RankFeatures& features,
                                                  const std::vector<SimulatedState>& predictive) {
  // Simulations a row on which the slopes of the check of fit should rest. With r features, their
  // span is then wrong by an angle of about sqrt(r / this).
  constexpr uint64_t kSlopeRowsPerRow = 200;
  constexpr uint64_t kMostSlopeRows = 2'000'000;
  const size_t width = task.problem.loss.row_layout().width;
  const uint64_t wanted = std::min(kSlopeRowsPerRow * task.row_count(), kMostSlopeRows);
  const std::vector<SimulatedState> stored = stored_near(task, mode, wanted / 2);
  Simulated simulated{state_means(mode, features, Membership::kRanked, width, predictive),
                      state_means(mode, features, Membership::kNew, width, stored)};
  uint64_t stored_rows = 0;
  for (const SimulatedState& state : stored) stored_rows += state.count;
  if (stored_rows < wanted / 10) {
    const uint64_t share = task.share_of_calls(kCallShareForFit);
    simulated.pairs = simulate_pairs(
        task, mode, std::clamp(share, wanted / 10, wanted), "rank features",
        [&](LossSession& /*session*/, const SimulatedState& state) {
          return mean_rank_features(features, Membership::kNew, state.rows, width).first;
        });
  }
  const size_t dimension = mode.mean.size();
  for (const bool curved : {true, false}) {
    if (curved && dimension > kCalibrationMostCurvedParameters) continue;
    FeatureSurface surface(dimension, curved);
    surface.add_cases(simulated);
    if (surface.solve()) return surface;
  }
  return std::nullopt;
}

// Common random numbers make the differences far quieter than the means, so those alone give the
// slopes.
std::optional<FeatureSurface> FeatureSurface::plane_through(std::span<const PairedMeans> pairs) {
  if (pairs.empty()) return std::nullopt;
  FeatureSurface plane(pairs.front().first_state.size(), false);
  Case sum{Vector(1 + plane.dimension_), Vector(pairs.front().first.size()), 1};
  const double share = 0.5 / static_cast<double>(pairs.size());
  for (const PairedMeans& pair : pairs) {
    const Vector first = plane.terms_at(pair.first_state);
    const Vector second = plane.terms_at(pair.second_state);
    plane.cases_.push_back({plus(first, -1, second), plus(pair.first, -1, pair.second), 1});
    sum.terms = plus(std::move(sum.terms), share, plus(first, 1, second));
    sum.features = plus(std::move(sum.features), share, plus(pair.first, 1, pair.second));
  }
  plane.cases_.push_back(std::move(sum));
  return plane.solve() ? std::optional(std::move(plane)) : std::nullopt;
}

Vector FeatureSurface::terms_at(const Vector& z) const { return polynomial_terms(z, curved_); }

void FeatureSurface::add_cases(const Simulated& simulated) {
  const auto add_states = [&](const std::vector<StateMean>& states) {
    for (const StateMean& state : states) {
      cases_.push_back({terms_at(state.z), state.features, state.rows, {state.z}});
    }
  };
  add_states(simulated.stored);
  // Stored states spread wider than the posterior, where a plane's level would be wrong. So they
  // enter as deviations from their mean, and give it slopes alone.
  if (!curved_ && !cases_.empty()) {
    Case sum{Vector(dimension_ + 1), Vector(cases_.front().features.size())};
    for (const Case& one : cases_) {
      sum = {plus(std::move(sum.terms), one.weight, one.terms),
             plus(std::move(sum.features), one.weight, one.features), sum.weight + one.weight};
    }
    for (Case& one : cases_) {
      one.terms = plus(std::move(one.terms), -1 / sum.weight, sum.terms);
      one.features = plus(std::move(one.features), -1 / sum.weight, sum.features);
    }
  }
  add_states(simulated.predictive);
  // A pair shares its random numbers, so only its difference and its mean are independent.
  for (const PairedMeans& pair : simulated.pairs) {
    const Vector first = terms_at(pair.first_state);
    const Vector second = terms_at(pair.second_state);
    for (const double sign : {-1, 1}) {
      cases_.push_back({plus(first, sign, second),
                        plus(pair.first, sign, pair.second),
                        pair.rows / (sign < 0 ? 2 : 4),
                        {pair.first_state, pair.second_state}});
    }
  }
}

bool FeatureSurface::solve() {
  const size_t term_count = terms_at(Vector(dimension_)).size();
  if (cases_.size() < kStatesPerTerm * term_count) return false;
  SlopeFit fit(term_count, cases_.front().features.size());
  for (const Case& one : cases_) fit.add(one.terms, one.features, one.weight);
  inverse_gram_ = matrix_power(fit.gram(), -1);
  std::optional<Matrix> coefficients = std::move(fit).slopes();
  if (coefficients) coefficients_ = std::move(*coefficients);
  return coefficients.has_value();
}

std::optional<FeatureSurface> FeatureSurface::focused_on(const Vector& z, double power) const {
  // At r posterior sds from the best fit, a state's weight is divided by (1 + r^2 / this)^power.
  // With equal weights, g-and-k on 300 rows raised false alarms at over twice the stated rate.
  constexpr double kFocusSquaredDistance = 4;
  if (!curved_) return std::nullopt;
  FeatureSurface local = *this;
  for (Case& one : local.cases_) {
    double distance = 0;
    for (const Vector& state : one.states) {
      const Vector step = plus(state, -1, z);
      distance = std::max(distance, dot(step, step));
    }
    one.weight /= std::pow(1 + distance / kFocusSquaredDistance, power);
  }
  return local.solve() ? std::optional(std::move(local)) : std::nullopt;
}

Vector FeatureSurface::means_at(const Vector& z) const { return coefficients_.times(terms_at(z)); }

// A central difference is exact for a quadratic.
Matrix FeatureSurface::slopes_at(const Vector& z) const {
  Matrix slopes = Matrix::zero(coefficients_.count(), dimension_);
  for (size_t j = 0; j < dimension_; ++j) {
    Vector axis(dimension_);
    axis[j] = 1;
    const Vector slope = plus(means_at(plus(z, 0.5, axis)), -1, means_at(plus(z, -0.5, axis)));
    for (size_t f = 0; f < slope.size(); ++f) slopes.row(f)[j] = slope[f];
  }
  return slopes;
}

// The means are linear in the cases, whose residuals stand for their noise (White, 1980). That
// serves for pairs too, where common random numbers remove an unknown part of it.
double FeatureSurface::variance_at(const Vector& z, const std::vector<Vector>& directions) const {
  const Vector leverage = inverse_gram_.times(terms_at(z));
  double variance = 0;
  for (const Case& one : cases_) {
    Vector residual = one.features;
    for (size_t f = 0; f < residual.size(); ++f) {
      residual[f] -= dot(coefficients_.row(f), one.terms);
    }
    const double weight = one.weight * dot(leverage, one.terms);
    for (const Vector& direction : directions) {
      variance += std::pow(weight * dot(direction, residual), 2);
    }
  }
  const auto count = static_cast<double>(cases_.size());
  return variance / static_cast<double>(directions.size()) * count /
         (count - static_cast<double>(leverage.size()));
}

}  // namespace scbd
