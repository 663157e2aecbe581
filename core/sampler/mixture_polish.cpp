#include "sampler/mixture_polish.hpp"

#include <algorithm>
#include <cmath>

#include "sampler/mixture_moments.hpp"

namespace scbd {
namespace {

// The pilot's last fit is polished in at most so many rounds. A draw's shortfall is at least -2,
// and is capped, so that one lucky weight cannot pull harder than any other draw can push.
constexpr size_t kPolishingRounds = 8;
constexpr double kMostShortfall = 2;

// With r = sqrt(p / q) for the target p and the mixture q, a draw's shortfall is 2 (r / mean r -
// 1). Without the root, lucky weights would widen the mixture too far.
struct Shortfalls {
  std::vector<Across> values;
  double unevenness = 0;  // The mean of r over its geometric mean: 1 for a perfect mixture.
};

Shortfalls shortfalls_of(const std::vector<Component>& components, const Tiles& draws,
                         const Vector& log_densities) {
  Mixture mixture(components);
  Shortfalls shortfalls;
  for (size_t t = 0; t < draws.count(); ++t) {
    shortfalls.values.push_back(mixture.log_densities(draws[t]));
  }
  const auto at = [&](size_t i) -> double& {
    return shortfalls.values[i / kTileSize][i % kTileSize];
  };
  const size_t count = log_densities.size();
  const double share = 1 / static_cast<double>(count);
  double typical = 0;
  for (size_t i = 0; i < count; ++i) typical += share * (at(i) = log_densities[i] - at(i));
  for (size_t i = 0; i < count; ++i) {
    shortfalls.unevenness += share * (at(i) = std::exp((at(i) - typical) / 2));
  }
  for (size_t i = 0; i < draws.count() * kTileSize; ++i) {
    const double shortfall = i < count ? 2 * (at(i) / shortfalls.unevenness - 1) : 0;
    at(i) = std::min(shortfall, kMostShortfall);
  }
  return shortfalls;
}

// EM's step is a natural gradient of the mean of log q over the draws. With each draw weighted by
// its shortfall, the same step lowers the mean of r. An independence chain is held for about p / q
// iterations (Liu, 1996).
void follow_shortfalls(Component& component, const ComponentMoments& moments, double draw_count) {
  const size_t dimension = component.centre.size();
  const double step = 1 / (component.weight * draw_count + static_cast<double>(dimension) + 2);
  const double growth = std::clamp(step * moments.count, -0.5, 0.5);
  Matrix covariance = Matrix::zero(dimension);
  covariance.entries = plus(std::move(covariance.entries), step, moments.products.entries);
  covariance.add_square(component.scale, 1 - growth);
  if (std::optional<Matrix> scale = cholesky(covariance)) {
    component = {component.weight * std::exp(growth), plus(component.centre, step, moments.offsets),
                 std::move(*scale)};
  }
}

}  // namespace

std::vector<Component> polish_mixture(std::vector<Component> mixture, const Positions& draws,
                                      const Vector& log_densities) {
  const Tiles tiles(draws);
  const size_t free = std::max<size_t>(1, mixture.size() - 1);
  std::vector<Component> best = mixture;
  double least = HUGE_VAL;
  for (size_t round = 0;; ++round) {
    const Shortfalls shortfalls = shortfalls_of(mixture, tiles, log_densities);
    if (!(shortfalls.unevenness < least)) return best;
    if (round == kPolishingRounds) return mixture;
    least = shortfalls.unevenness;
    best = mixture;
    const auto moments = mixture_moments(mixture, tiles, shortfalls.values);
    double before = 0;
    double after = 0;
    for (size_t c = 0; c < free; ++c) {
      before += mixture[c].weight;
      follow_shortfalls(mixture[c], moments[c], static_cast<double>(draws.size()));
      after += mixture[c].weight;
    }
    for (size_t c = 0; c < free; ++c) mixture[c].weight *= before / after;
  }
}

}  // namespace scbd
