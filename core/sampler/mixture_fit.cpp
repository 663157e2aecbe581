#include "sampler/mixture_fit.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "sampler/mixture_moments.hpp"

namespace scbd {
namespace {

using Components = std::vector<Component>;
using Sample = std::span<const Vector>;

// Moves a component to the draws' mean and covariance. Each draw counts as `worth` independent
// ones, and the earlier covariance as `prior_count`.
void refit_component(Component& component, ComponentMoments moments, double worth,
                     double prior_count) {
  if (!(moments.precision > 0)) return;
  component.centre = plus(std::move(component.centre), 1 / moments.precision, moments.offsets);
  Matrix& covariance = moments.products;
  covariance.add_outer(moments.offsets, -1 / moments.precision);
  const double share = 1 / (worth * moments.count + prior_count);
  for (double& entry : covariance.entries) entry *= worth * share;
  covariance.add_square(component.scale, prior_count * share);
  if (std::optional<Matrix> scale = cholesky(covariance)) component.scale = std::move(*scale);
}

// Expectation-maximisation for t components (Peel and McLachlan, 2000).
Components improve(Components components, const Tiles& draws, double worth) {
  // Rounds of EM. A rough fit serves, since Metropolis-Hastings corrects it.
  constexpr size_t kRounds = 8;
  constexpr size_t kRoundsForOneComponent = 3;
  const double total =
      worth * static_cast<double>(draws.position_count()) + static_cast<double>(components.size());
  const size_t rounds = components.size() == 1 ? kRoundsForOneComponent : kRounds;
  for (size_t round = 0; round < rounds; ++round) {
    std::vector<ComponentMoments> moments = mixture_moments(components, draws, draws.present());
    for (size_t c = 0; c < components.size(); ++c) {
      components[c].weight = (worth * moments[c].count + 1) / total;
      refit_component(components[c], std::move(moments[c]), worth,
                      static_cast<double>(draws.dimension()) + 2);
    }
  }
  return components;
}

// Starts `count` components at draws that lie far apart (k-means++).
Components scatter(size_t count, Sample draws, const Component& spread, Random& random) {
  Component component = spread;
  component.weight = 1 / static_cast<double>(count);
  if (count == 1) {
    return {component};
  }
  for (double& entry : component.scale.entries) {
    entry /= std::sqrt(static_cast<double>(count));
  }
  Components components;
  const Tiles tiles(draws);
  const auto freedom = static_cast<double>(degrees_of_freedom(tiles.dimension()));
  Vector gaps(draws.size(), 1e3);  // Squared distances to the nearest centre.
  while (true) {
    double rest = std::accumulate(gaps.begin(), gaps.end(), 0.0) * random.uniform();
    size_t chosen = 0;
    for (; chosen + 1 < draws.size() && rest > gaps[chosen]; ++chosen) {
      rest -= gaps[chosen];
    }
    component.centre = draws[chosen];
    components.push_back(component);
    if (components.size() == count) break;
    Mixture newest({component});
    for (size_t i = 0; i < draws.size(); ++i) {
      if (i % kTileSize == 0) newest.apportion(tiles[i / kTileSize]);
      gaps[i] = std::min(gaps[i], freedom / newest.nearness_of(0)[i % kTileSize] - freedom);
    }
  }
  return components;
}

double mean_log_density(const Components& components, const Tiles& draws) {
  Mixture mixture(components);
  double sum = 0;
  for (size_t t = 0; t < draws.count(); ++t) {
    const Across values = mixture.log_densities(draws[t]);
    sum = std::inner_product(values.begin(), values.end(), draws.present()[t].begin(), sum);
  }
  return sum / static_cast<double>(draws.position_count());
}

Components make_safe(Components components, const Component& spread) {
  // A proposal that is too narrow costs more than one that is too wide.
  constexpr double kInflation = 1.05;
  // The share of one broad component that covers the gaps between the others (Hesterberg, 1995).
  constexpr double kDefensiveWeight = 0.04;
  for (Component& component : components) {
    for (double& entry : component.scale.entries) {
      entry *= kInflation;
    }
    component.weight *= components.size() > 1 ? 1 - kDefensiveWeight : 1;
  }
  if (components.size() > 1) {
    components.push_back({kDefensiveWeight, spread.centre, spread.scale});
  }
  return components;
}

}  // namespace

Component fit_spread(const Positions& draws, double ess, const Component& earlier) {
  const Tiles tiles(draws);
  const auto count = static_cast<double>(draws.size());
  // Sums about the draws' own mean keep their digits.
  Component spread = earlier;
  spread.centre = plus(earlier.centre, 1 / count, plain_moments(tiles, earlier.centre).offsets);
  refit_component(spread, plain_moments(tiles, spread.centre), ess / count,
                  static_cast<double>(earlier.centre.size()));
  return spread;
}

std::vector<Component> fit_mixture(const Positions& draws, double ess, const Component& spread,
                                   const std::vector<Component>& earlier, const Stream& stream) {
  // The mixture. A density costs in proportion to its components.
  constexpr size_t kMostComponents = 24;
  // A further component must gain this much log density a draw, about 1% of acceptance, and needs
  // this many effective draws for each dimension and four more.
  constexpr double kWorthwhileGain = 0.01;
  constexpr double kDrawsPerComponentDimension = 4;
  Random random(stream);
  // Chains learn a ridge's width long before they have crossed its length.
  double moves = 0;
  for (size_t i = 1; i < draws.size(); ++i) moves += draws[i] != draws[i - 1] ? 1 : 0;
  ess = std::max(ess, moves / static_cast<double>(spread.centre.size()));
  const double worth = ess / static_cast<double>(draws.size());
  const Tiles all(draws);
  const Tiles first(Sample(draws).first(draws.size() / 2));
  const Tiles second(Sample(draws).subspan(first.position_count()));
  const auto dimension = static_cast<double>(spread.centre.size());

  Components best;
  double best_score = -std::numeric_limits<double>::infinity();
  for (size_t count = 1; count <= kMostComponents; count += std::max<size_t>(1, count / 2)) {
    if (count > best.size() * 3 / 2 + 2 ||
        (count > 1 &&
         ess < kDrawsPerComponentDimension * static_cast<double>(count) * (dimension + 4))) {
      break;
    }
    const Components start = scatter(count, draws, spread, random);
    const Components from_first = improve(start, first, worth);
    const double score = (mean_log_density(from_first, second) +
                          mean_log_density(improve(start, second, worth), first)) /
                         2;
    if (score > best_score + kWorthwhileGain) {
      best_score = score;
      best = from_first;
    }
  }
  if (best.empty() || mean_log_density(earlier, all) > best_score + kWorthwhileGain) {
    return earlier;
  }
  return make_safe(improve(best, all, worth), spread);
}

std::vector<Component> fit_mixture_of(size_t count, const Positions& draws, const Component& spread,
                                      Random& random, std::vector<Component> earlier) {
  // Each draw counts for less than one, since resampling repeats some.
  constexpr double kDrawWorth = 0.6;
  const Tiles tiles(draws);
  Components best = improve(scatter(count, draws, spread, random), tiles, kDrawWorth);
  if (earlier.size() > count) {
    earlier.resize(count);
    earlier = improve(std::move(earlier), tiles, kDrawWorth);
    if (mean_log_density(earlier, tiles) > mean_log_density(best, tiles)) best = std::move(earlier);
  }
  return make_safe(std::move(best), spread);
}

std::vector<Component> thicken_tails(std::vector<Component> mixture, const Positions& draws,
                                     const Vector& log_densities, const Component& spread,
                                     const Stream& stream) {
  // A refit gives this share to a few widened components on the sixteenth of the draws where the
  // mixture is thinnest. Those come in long runs, so each is worth only part of an independent
  // draw.
  constexpr double kTailShare = 0.3;
  constexpr size_t kTailComponents = 4;
  constexpr double kTailInflation = 1.3;
  constexpr size_t kTailDivisor = 16;
  constexpr double kTailDrawWorth = 0.2;
  Mixture density(mixture);
  std::vector<std::pair<double, size_t>> ratios;
  for (size_t i = 0; i < draws.size(); ++i) {
    ratios.emplace_back(density.log_density(draws[i]) - log_densities[i], i);
  }
  std::ranges::sort(ratios);
  Positions tail;
  for (size_t i = 0; i <= draws.size() / kTailDivisor; ++i) tail.push_back(draws[ratios[i].second]);

  Random random(stream);
  for (Component& component : mixture) component.weight *= 1 - kTailShare;
  for (Component component :
       improve(scatter(kTailComponents, tail, spread, random), Tiles(tail), kTailDrawWorth)) {
    component.weight *= kTailShare;
    for (double& entry : component.scale.entries) entry *= kTailInflation;
    mixture.push_back(std::move(component));
  }
  return mixture;
}

}  // namespace scbd
