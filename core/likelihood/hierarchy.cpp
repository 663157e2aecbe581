#include "likelihood/hierarchy.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "locate/starts.hpp"

namespace scbd {
namespace {

// Between the grid's points the map is straight, which changes a prior's density by under 1%.
constexpr double kFarthestScore = 7;
constexpr double kStepsPerScore = 64;
constexpr auto kScoreSteps = static_cast<size_t>(2 * kFarthestScore * kStepsPerScore);

}  // namespace

Hierarchy::Hierarchy(const FittedDensity& fitted) : fitted_(fitted) {
  const ParameterSpace& space = fitted.problem.space;
  const DensityRows& rows = fitted.coding.observed();
  const std::optional<OutlierLaw> law = outlier_law_for(fitted.density, rows);
  for (const std::vector<size_t>& places : groups().rows) {
    likelihoods_.emplace_back(fitted.density, rows.pick(places),
                              law ? std::optional(law->pick(places)) : std::nullopt,
                              varying_count() > 0);
  }
  Vector state = space.state(prior_centre(space));
  for (const size_t j : groups().varying) {
    Vector& positions = positions_by_score_.emplace_back();
    for (size_t step = 0; step <= kScoreSteps; ++step) {
      const double score = static_cast<double>(step) / kStepsPerScore - kFarthestScore;
      state[j] = space.prior(j).quantile(std::erfc(-score / std::numbers::sqrt2) / 2);
      positions.push_back(space.position(state)[j]);
    }
  }
}

double Hierarchy::mu(const Vector& population, size_t k) const {
  return groups().pooled() ? population[k] : 0;
}

double Hierarchy::tau(const Vector& population, size_t k) const {
  return groups().pooled() ? 1 / (1 + std::exp(-population[varying_count() + k])) : 1;
}

double Hierarchy::log_prior(const Vector& population) const {
  const ParameterSpace& space = fitted_.problem.space;
  Vector state(space.dimension());
  double total = space.constrain(position(Vector(varying_count()), population), state);
  for (size_t k = 0; k < groups().taus.size(); ++k) {
    const Prior& prior = groups().taus[k];
    const double spread = tau(population, k);
    if (!(spread > prior.lower() && spread < prior.upper())) return -HUGE_VAL;
    const double variance = 1 - spread * spread;
    total += prior.log_density(spread) + std::log(spread * (1 - spread)) -
             (std::pow(mu(population, k), 2) / variance + std::log(variance)) / 2;
  }
  return total;
}

double Hierarchy::log_prior(const Vector& scores, const Vector& population) const {
  double total = 0;
  for (size_t k = 0; k < scores.size(); ++k) {
    if (!(std::abs(scores[k]) < kFarthestScore)) return -HUGE_VAL;
    const double spread = tau(population, k);
    total -= std::pow((scores[k] - mu(population, k)) / spread, 2) / 2 + std::log(spread);
  }
  return total;
}

Vector Hierarchy::position(const Vector& scores, const Vector& population) const {
  Vector found(fitted_.problem.space.dimension());
  for (size_t k = 0; k < scores.size(); ++k) {
    const double place = std::fmin(std::fmax((scores[k] + kFarthestScore) * kStepsPerScore, 0.0),
                                   kScoreSteps - 1e-9);
    const auto step = static_cast<size_t>(place);
    const Vector& grid = positions_by_score_[k];
    found[groups().varying[k]] =
        grid[step] + (place - static_cast<double>(step)) * (grid[step + 1] - grid[step]);
  }
  for (size_t k = 0; k < groups().common.size(); ++k) {
    found[groups().common[k]] = population[first_common() + k];
  }
  return found;
}

Vector Hierarchy::scores_at(const Vector& position) const {
  Vector scores;
  for (const Vector& grid : positions_by_score_) {
    const double wanted = position[groups().varying[scores.size()]];
    const auto above = std::upper_bound(grid.begin() + 1, grid.end() - 1, wanted);
    const double share =
        std::fmin(std::fmax((wanted - above[-1]) / (*above - above[-1]), 0.01), 1.0);
    scores.push_back((static_cast<double>(above - grid.begin() - 1) + share) / kStepsPerScore -
                     kFarthestScore);
    scores.back() = std::min(scores.back(), kFarthestScore - 1e-3);
  }
  return scores;
}

Vector Hierarchy::values(const HierarchyState& state) const {
  const ParameterSpace& space = fitted_.problem.space;
  const auto at_spreads = [&](double spreads) {
    Vector scores;
    for (size_t k = 0; k < varying_count(); ++k) {
      scores.push_back(mu(state.population, k) + spreads * tau(state.population, k));
    }
    return space.state(position(scores, state.population));
  };
  Vector found(groups().population_count() + varying_count() * groups().count());
  if (groups().pooled()) {
    std::ranges::copy(at_spreads(0), found.begin());
    const Vector widths = plus(at_spreads(1), -1, at_spreads(-1));
    for (size_t k = 0; k < varying_count(); ++k) {
      found[space.dimension() + k] = widths[groups().varying[k]] / 2;
    }
  }
  for (size_t g = 0; g < groups().count(); ++g) {
    const Vector own = space.state(position(state.scores[g], state.population));
    for (size_t j = 0; j < own.size(); ++j) found[groups().place_of(j, g)] = own[j];
  }
  return found;
}

std::vector<size_t> Hierarchy::coordinates_of_values() const {
  const size_t dimension = fitted_.problem.space.dimension();
  std::vector<size_t> places(groups().population_count() + varying_count() * groups().count());
  std::iota(places.begin(), places.end(), 0);
  for (size_t k = 0; k < groups().common.size(); ++k) {
    places[groups().place_of(groups().common[k], 0)] = first_common() + k;
  }
  for (size_t k = 0; k < groups().taus.size(); ++k) {
    places[groups().varying[k]] = k;
    places[dimension + k] = varying_count() + k;
  }
  return places;
}

}  // namespace scbd
