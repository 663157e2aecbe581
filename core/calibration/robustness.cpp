#include "calibration/robustness.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/distributions.hpp"
#include "calibration/sandwich.hpp"

namespace scbd {
namespace {

// The share of right models for which a run warns of the bandwidth.
constexpr double kFalseRobustnessRate = 0.04;

// The posterior under the wider kernel, in the mode's whitened coordinates.
struct Reweighted {
  Vector shift;
  Matrix covariance;
  double effective_draws = 0;
};

// Weighting the run's own draws keeps both fits where they have simulations.
std::optional<Reweighted> reweight(const PosteriorMode& mode, double beta, const MeanFeatures& own,
                                   const MeanFeatures& wider) {
  constexpr size_t kReweightedDraws = 2500;
  const size_t dimension = mode.mean.size();
  Matrix states{.width = dimension};
  Vector weights;
  const size_t stride = 1 + mode.positions.size() / (kReweightedDraws + 1);
  for (size_t i = 0; i < mode.positions.size(); i += stride) {
    const Vector& position = mode.positions[i];
    const double log_weight = -beta * (wider.loss(position) - own.loss(position));
    if (!std::isfinite(log_weight)) continue;
    weights.push_back(log_weight);
    states.append(mode.whitened(position));
  }
  if (weights.size() < 10 * dimension) return std::nullopt;
  states.centre();
  const double highest = std::ranges::max(weights);
  double total = 0;
  for (double& weight : weights) total += weight = std::exp(weight - highest);
  for (double& weight : weights) weight /= total;

  Reweighted result{Vector(dimension), Matrix::zero(dimension), 1 / dot(weights, weights)};
  for (size_t i = 0; i < weights.size(); ++i) {
    result.shift = plus(std::move(result.shift), weights[i], states.row(i));
  }
  for (size_t i = 0; i < weights.size(); ++i) {
    result.covariance.add_outer(plus(result.shift, -1, states.row(i)), weights[i]);
  }
  return result;
}

}  // namespace

std::optional<RobustnessReport> check_robustness(CalibrationTask& task, const PosteriorMode& mode,
                                                 const Matrix& simulated, size_t nearby_outliers) {
  // In posterior sds, what skew and the fits' own errors add to the shift that chance allows.
  constexpr double kLeastChanceShift = 0.1;
  // With this many outlying rows just beyond the model's range, the limit is at most the shift that
  // clean tables seldom pass, in sds.
  constexpr size_t kTellingOutliers = 3;
  constexpr double kCleanShift = 0.5;
  const std::vector<MeanFeatures> fits = mean_features(task, mode, simulated, {1, 2});
  if (fits.empty()) return std::nullopt;
  const std::optional<Reweighted> wider = reweight(mode, task.beta, fits[0], fits[1]);
  std::optional<ScoreSlopes> difference = slopes_of_features(task, mode, fits[0], simulated);
  std::optional<ScoreSlopes> wider_slopes = slopes_of_features(task, mode, fits[1], simulated);
  if (!wider || !difference || !wider_slopes) return std::nullopt;

  // As in Hausman's test, a row's influence on the shift is the difference of its two influences.
  difference->exact_covariance.reset();
  for (size_t half = 0; half < 2; ++half) {
    Matrix& influences = wider_slopes->halves[half];
    influences.transform(wider->covariance);
    Vector& own = difference->halves[half].entries;
    own = plus(std::move(own), -1, influences.entries);
  }
  const Matrix chance = sandwich_from(task, mode, std::move(*difference)).from_data;

  const Vector shifts = mode.root.times(wider->shift);
  const double deviations = std::sqrt(
      chi_squared_exceeded_with(kFalseRobustnessRate / static_cast<double>(shifts.size()), 1));
  RobustnessReport report;
  for (size_t j = 0; j < shifts.size(); ++j) {
    const double variance = mode.covariance(j, j);
    report.shifts.push_back(shifts[j] / std::sqrt(variance));
    report.limits.push_back(
        deviations * std::sqrt(chance(j, j) / variance + kLeastChanceShift * kLeastChanceShift));
  }
  // Hidden outliers inflate the sandwich as much as the shift, and so would excuse themselves.
  if (nearby_outliers >= kTellingOutliers) {
    // That shift is in the sds at the problem's beta, and a surrogate's draws are wider.
    const double most = kCleanShift * std::sqrt(task.beta / task.problem.beta);
    for (double& limit : report.limits) limit = std::min(limit, most);
  }
  return report;
}

}  // namespace scbd
