#include "calibration/adjustment.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "base/sorting.hpp"
#include "calibration/dependence.hpp"
#include "calibration/sandwich.hpp"

namespace scbd {
namespace {

Vector sorted_coordinate(std::span<const Vector> positions, size_t j) {
  Vector values;
  for (const Vector& position : positions) values.push_back(position[j]);
  sort_values(values);
  return values;
}

// Whether the density stays up all the way to a bound. The 1% quantile then lies a tenth as far
// from it as the 10% quantile; under a density that falls linearly to zero, a third as far.
bool lies_against_bound(const ParameterSpace& space, const PosteriorMode& mode, size_t j) {
  constexpr double kMostDistanceRatio = 0.2;
  const Prior& prior = space.prior(j);
  if (std::isinf(prior.lower()) && std::isinf(prior.upper())) return false;
  const Vector values = sorted_coordinate(mode.positions, j);
  const auto distance = [&](double bound, double level) {
    Vector position = mode.mean;
    position[j] = sorted_quantile(values, level);
    return std::abs(space.state(position)[j] - bound);
  };
  return std::ranges::any_of(std::array{prior.lower(), prior.upper()}, [&](double bound) {
    const double low = distance(bound, 0.01) / distance(bound, 0.1);
    const double high = distance(bound, 0.99) / distance(bound, 0.9);
    return std::isfinite(bound) && std::min(low, high) < kMostDistanceRatio;
  });
}

// Where a bound cuts a ridge short, it sets the spread of every parameter along that ridge. The
// sandwich knows nothing of bounds, and so is no ground for narrowing them.
bool shares_a_ridge(const Matrix& covariance, size_t j, const std::vector<size_t>& bounded) {
  // Two parameters lie along one ridge when each explains more than this of the other's variance.
  constexpr double kRidgeSquaredCorrelation = 0.5;
  return std::ranges::any_of(bounded, [&](size_t k) {
    return std::pow(covariance(j, k), 2) >
           kRidgeSquaredCorrelation * covariance(j, j) * covariance(k, k);
  });
}

double mean_less_median(std::span<const Vector> positions, size_t j) {
  const Vector values = sorted_coordinate(positions, j);
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size()) -
         sorted_quantile(values, 0.5);
}

// A skewed posterior's mean lies 3 (mean - median) from its peak (Haldane, 1942), a distance that
// is proportional to its variance S. Draws that are narrowed to the variance V keep that mean, so
// the share 1 - V / S of the distance is a bias, which their intervals must allow for. Skew within
// three standard errors, from batches of draws, counts as none.
double bias_from_skew(const PosteriorMode& mode, size_t j, double wanted_variance) {
  constexpr size_t kBatches = 20;
  const double share = 1 - wanted_variance / mode.covariance(j, j);
  const size_t length = mode.positions.size() / kBatches;
  if (share <= 0 || length == 0) return 0;
  const double gap = mean_less_median(mode.positions, j);
  double variance = 0;
  for (size_t k = 0; k < kBatches; ++k) {
    const double part = mean_less_median(std::span(mode.positions).subspan(k * length, length), j);
    variance += std::pow(part - gap, 2) / (kBatches * (kBatches - 1));
  }
  return share * 3 * std::copysign(std::sqrt(std::max(0.0, gap * gap - 9 * variance)), gap);
}

// Shaby's (2014) map V^1/2 S^-1/2, on standardised coordinates, and the identity on the rest.
Matrix adjusting_map(const Matrix& covariance, const Matrix& wanted,
                     const std::vector<size_t>& moved) {
  const auto sd = [&](size_t a) { return std::sqrt(covariance(moved[a], moved[a])); };
  const auto standardised = [&](const Matrix& whole) {
    Matrix part = Matrix::zero(moved.size());
    for (size_t a = 0; a < part.width; ++a) {
      for (size_t b = 0; b < part.width; ++b) {
        part(a, b) = whole(moved[a], moved[b]) / (sd(a) * sd(b));
      }
    }
    return part;
  };
  Matrix map = Matrix::identity(covariance.width);
  if (moved.empty()) return map;
  const Matrix part = product(matrix_power(standardised(wanted), 0.5),
                              matrix_power(standardised(covariance), -0.5));
  for (size_t a = 0; a < part.width; ++a) {
    for (size_t b = 0; b < part.width; ++b) map(moved[a], moved[b]) = sd(a) * part(a, b) / sd(b);
  }
  return map;
}

// A parameter that rests on one row fits that row exactly, so the row's influence vanishes and no
// error shows. It then stands out by shrinking far more than the others.
void mark_few_rows(const Sandwich& sandwich, std::vector<CalibratedParameter>& parameters) {
  // A calibrated sd is called uncertain beyond this relative error, or when it shrinks this many
  // times more than another parameter's.
  constexpr double kMostSdError = 0.25;
  constexpr double kMostRelativeShrinkage = 6;
  Vector shrinkages;
  for (size_t j = 0; j < parameters.size(); ++j) {
    shrinkages.push_back(std::sqrt(sandwich.posterior(j, j) / sandwich.variance(j)));
  }
  const double least = std::max(1.0, std::ranges::min(shrinkages));
  for (size_t j = 0; j < parameters.size(); ++j) {
    CalibratedParameter& parameter = parameters[j];
    parameter.sd_error = std::max(parameter.sd_error, sandwich.sd_errors[j]);
    parameter.few_rows = parameter.few_rows || parameter.sd_error > kMostSdError ||
                         shrinkages[j] > kMostRelativeShrinkage * least;
  }
}

Matrix map_for_mode(const ParameterSpace& space, const PosteriorMode& mode,
                    const Sandwich& sandwich, const Vector& extra_errors,
                    std::vector<CalibratedParameter>& parameters) {
  Matrix wanted = sandwich.from_data;
  wanted.entries = plus(std::move(wanted.entries), 1, sandwich.from_prior.entries);
  std::vector<size_t> moved;
  std::vector<size_t> bounded;
  for (size_t j = 0; j < wanted.width; ++j) {
    if (j < extra_errors.size() && std::isfinite(extra_errors[j])) {
      wanted(j, j) += extra_errors[j] * extra_errors[j] * mode.covariance(j, j);
    }
    (lies_against_bound(space, mode, j) ? bounded : moved).push_back(j);
  }
  for (const size_t j : bounded) parameters[j].at_bound = true;
  std::erase_if(moved, [&](size_t j) {
    return wanted(j, j) < mode.covariance(j, j) && shares_a_ridge(mode.covariance, j, bounded);
  });
  Vector bias(wanted.width);
  for (const size_t j : moved) bias[j] = bias_from_skew(mode, j, wanted(j, j));
  wanted.add_outer(bias, 1);
  mark_few_rows(sandwich, parameters);
  return adjusting_map(mode.covariance, wanted, moved);
}

// A mode whose map is empty keeps its draws.
Draws moved_draws(Draws draws, const ParameterSpace& space, const PosteriorModes& modes,
                  const std::vector<Matrix>& maps) {
  const size_t dimension = space.dimension();
  for (ChainDraws& chain : draws.chains) {
    for (size_t i = 0; i < chain.size(); ++i) {
      const std::span<double> state(&chain.values[i * dimension], dimension);
      const Vector position = space.position(state);
      const size_t m = modes.mode_of(position);
      if (maps[m].width == 0) continue;
      const Vector& mean = modes.all()[m].mean;
      space.constrain(plus(maps[m].times(plus(position, -1, mean)), 1, mean), state);
    }
    std::ranges::fill(chain.log_density, 0);  // No density belongs to a moved draw.
  }
  return draws;
}

// Asked first, since the sandwich may take simulations.
bool all_against_bounds(const ParameterSpace& space, const PosteriorMode& mode) {
  for (size_t j = 0; j < space.dimension(); ++j) {
    if (!mode.usable() || !lies_against_bound(space, mode, j)) return false;
  }
  return true;
}

bool too_few_rows(const CalibrationTask& task, const RowDependence& dependence) {
  // With fewer rows, or fewer clusters or stretches of a series, a sandwich's sd is off by over
  // 25%.
  constexpr double kLeastRows = 20;
  constexpr double kLeastUnits = 8;
  const double units = independent_units(task.sample_size(), dependence);
  const auto parameters = static_cast<double>(task.problem.space.dimension());
  return static_cast<double>(task.sample_size()) < std::max(kLeastRows, 3 * parameters) ||
         units < std::max(kLeastUnits, parameters + 1);
}

}  // namespace

CalibrationReport calibrate_draws(CalibrationTask& task, const Draws& draws,
                                  const PosteriorModes& modes, const Matrix& simulated,
                                  const Vector& extra_errors) {
  // The mass that may lie in modes that are left as they were: less than one tail of an interval.
  constexpr double kMostUntreatedMass = 0.02;
  const ParameterSpace& space = task.problem.space;
  const RowDependence& dependence = task.problem.rows.dependence;
  CalibrationReport report{.cluster = task.problem.settings.calibration.cluster,
                           .lags = dependence.lags,
                           .modes = modes.all().size()};
  if (!dependence.clusters.empty()) report.clusters = std::ranges::max(dependence.clusters) + 1;
  const auto decline = [&](Declined reason) {
    report.declined = reason;
    return report;
  };
  if (too_few_rows(task, dependence)) return decline(Declined::kFewRows);
  if (all_against_bounds(space, modes.heaviest())) return decline(Declined::kBounds);

  std::vector<CalibratedParameter> parameters(space.dimension());
  std::vector<Matrix> maps;
  double untreated = 0;
  for (const PosteriorMode& mode : modes.all()) {
    maps.emplace_back();
    if (!mode.usable() || mode.mass < kMostUntreatedMass / 4) {
      untreated += std::abs(mode.mass);
      if (untreated > kMostUntreatedMass) return decline(Declined::kModes);
      continue;
    }
    const std::optional<Sandwich> sandwich = sandwich_at(task, mode, simulated);
    if (!sandwich || sandwich->noisy) return decline(Declined::kNoisyScores);
    report.lags = std::max(report.lags, sandwich->lags);
    report.advised_lags = std::max(report.advised_lags, sandwich->advised_lags);
    maps.back() = map_for_mode(space, mode, *sandwich, extra_errors, parameters);
  }
  if (dependence.automatic_lags && too_few_rows(task, {.lags = report.lags})) {
    return decline(Declined::kFewRows);
  }
  if (std::ranges::all_of(parameters, &CalibratedParameter::at_bound)) {
    return decline(Declined::kBounds);
  }
  report.draws = std::make_shared<const Draws>(moved_draws(draws, space, modes, maps));
  for (size_t j = 0; j < parameters.size(); ++j)
    parameters[j].summary = summarise(*report.draws, j);
  report.parameters = std::move(parameters);
  return report;
}

}  // namespace scbd
