#include "sampler/mixture_fit.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include "tuning/policy/proposal.hpp"

namespace scbd {
namespace {

using Components = std::vector<Component>;
using Sample = std::span<const Vector>;

// A weighted mean and covariance, with `prior_count` draws' worth of `prior` mixed in.
Component weighted_fit(const Tiles& draws, const std::vector<Across>& weights, double count,
                       const Component& prior, double prior_count) {
  const size_t dimension = prior.centre.size();
  // Sums are taken about the earlier centre, to keep digits.
  double total = 0;
  Vector shift(dimension);
  for (size_t t = 0; t < draws.count(); ++t) {
    total += sum_across(weights[t]);
    for (size_t j = 0; j < dimension; ++j) {
      shift[j] += sum_across(times(less_by(draws[t][j], prior.centre[j]), weights[t]));
    }
  }
  if (!(total > 0)) {
    return prior;
  }
  Component fit{prior.weight, plus(prior.centre, 1 / total, shift), prior.scale};
  Matrix covariance = Matrix::zero(dimension);
  const double share = 1 / (count + prior_count);
  std::vector<Across> offsets(dimension);
  for (size_t t = 0; t < draws.count(); ++t) {
    for (size_t j = 0; j < dimension; ++j) {
      offsets[j] = less_by(draws[t][j], fit.centre[j]);
      const Across weighted = times(offsets[j], weights[t]);
      for (size_t k = 0; k <= j; ++k) {
        covariance(k, j) = covariance(j, k) += share * sum_across(times(weighted, offsets[k]));
      }
    }
  }
  Vector deviation(dimension);
  for (size_t column = 0; column < dimension; ++column) {
    for (size_t j = 0; j < dimension; ++j) {
      deviation[j] = prior.scale(j, column);
    }
    covariance.add_outer(deviation, prior_count * share);
  }
  fit.scale = cholesky(covariance).value_or(prior.scale);
  return fit;
}

// Expectation-maximisation for t components (Peel and McLachlan, 2000).
// Each draw counts as `worth` independent ones.
Components improve(Components components, const Tiles& draws, double worth) {
  const auto dimension = static_cast<double>(draws.dimension());
  const auto freedom = static_cast<double>(degrees_of_freedom(draws.dimension()));
  std::vector weights(components.size(), std::vector<Across>(draws.count()));
  for (size_t round = 0; round < (components.size() == 1 ? ProposalPolicy::kRoundsForOneComponent
                                                         : ProposalPolicy::kRounds);
       ++round) {
    Mixture mixture(components);
    Vector counts(components.size());
    for (size_t t = 0; t < draws.count(); ++t) {
      mixture.apportion(draws[t]);
      for (size_t c = 0; c < components.size(); ++c) {
        const Across shares = times(mixture.shares_of(c), draws.present()[t]);
        counts[c] += worth * sum_across(shares);
        Across scales = mixture.distances_from(c);
        for (double& scale : scales) scale = worth * (freedom + dimension) / (freedom + scale);
        weights[c][t] = times(shares, scales);
      }
    }
    const double total = worth * static_cast<double>(draws.position_count()) +
                         static_cast<double>(components.size());
    for (size_t c = 0; c < components.size(); ++c) {
      components[c] = weighted_fit(draws, weights[c], counts[c], components[c], dimension + 2);
      components[c].weight = (counts[c] + 1) / total;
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
  Vector gaps(draws.size(), 1e3);
  Vector scratch(spread.centre.size());
  while (components.size() < count) {
    double rest = 0;
    for (const double gap : gaps) {
      rest += gap;
    }
    rest *= random.uniform();
    size_t chosen = 0;
    for (; chosen + 1 < draws.size() && rest > gaps[chosen]; ++chosen) {
      rest -= gaps[chosen];
    }
    component.centre = draws[chosen];
    components.push_back(component);
    for (size_t i = 0; i < draws.size(); ++i) {
      gaps[i] = std::min(gaps[i], component.squared_distance(draws[i], scratch));
    }
  }
  return components;
}

double mean_log_density(const Components& components, const Tiles& draws) {
  Mixture mixture(components);
  double sum = 0;
  for (size_t t = 0; t < draws.count(); ++t) {
    sum += sum_across(times(mixture.log_densities(draws[t]), draws.present()[t]));
  }
  return sum / static_cast<double>(draws.position_count());
}

Components make_safe(Components components, const Component& spread) {
  for (Component& component : components) {
    for (double& entry : component.scale.entries) {
      entry *= ProposalPolicy::kInflation;
    }
    component.weight *= components.size() > 1 ? 1 - ProposalPolicy::kDefensiveWeight : 1;
  }
  if (components.size() > 1) {
    components.push_back({ProposalPolicy::kDefensiveWeight, spread.centre, spread.scale});
  }
  return components;
}

}  // namespace

Component fit_spread(const Positions& draws, double ess, const Component& earlier) {
  const Tiles tiles(draws);
  std::vector<Across> weights = tiles.present();
  for (Across& tile : weights) {
    for (double& weight : tile) weight *= ess / static_cast<double>(draws.size());
  }
  return weighted_fit(tiles, weights, ess, earlier, static_cast<double>(earlier.centre.size()));
}

std::vector<Component> fit_mixture(const Positions& draws, double ess, const Component& spread,
                                   const std::vector<Component>& earlier, const Stream& stream) {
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
  for (size_t count = 1; count <= ProposalPolicy::kMostComponents;
       count += std::max<size_t>(1, count / 2)) {
    if (count > best.size() * 3 / 2 + 2 ||
        (count > 1 && ess < ProposalPolicy::kDrawsPerComponentDimension *
                                static_cast<double>(count) * (dimension + 4))) {
      break;
    }
    const Components start = scatter(count, draws, spread, random);
    const Components from_first = improve(start, first, worth);
    const double score = (mean_log_density(from_first, second) +
                          mean_log_density(improve(start, second, worth), first)) /
                         2;
    if (score > best_score + ProposalPolicy::kWorthwhileGain) {
      best_score = score;
      best = from_first;
    }
  }
  if (best.empty() ||
      mean_log_density(earlier, all) > best_score + ProposalPolicy::kWorthwhileGain) {
    return earlier;
  }
  return make_safe(improve(best, all, worth), spread);
}

std::vector<Component> fit_mixture_of(size_t count, const Positions& draws, const Component& spread,
                                      Random& random) {
  // Each draw counts for less than one, since resampling repeats some.
  constexpr double kDrawWorth = 0.6;
  return make_safe(improve(scatter(count, draws, spread, random), Tiles(draws), kDrawWorth),
                   spread);
}

std::vector<Component> thicken_tails(std::vector<Component> mixture, const Positions& draws,
                                     const Vector& log_densities, const Component& spread,
                                     const Stream& stream) {
  Mixture density(mixture);
  std::vector<std::pair<double, size_t>> ratios;
  for (size_t i = 0; i < draws.size(); ++i) {
    ratios.emplace_back(density.log_density(draws[i]) - log_densities[i], i);
  }
  std::ranges::sort(ratios);
  Positions tail;
  for (size_t i = 0; i <= draws.size() / ProposalPolicy::kTailDivisor; ++i)
    tail.push_back(draws[ratios[i].second]);

  Random random(stream);
  for (Component& component : mixture) component.weight *= 1 - ProposalPolicy::kTailShare;
  for (Component component : improve(scatter(ProposalPolicy::kTailComponents, tail, spread, random),
                                     Tiles(tail), ProposalPolicy::kTailDrawWorth)) {
    component.weight *= ProposalPolicy::kTailShare;
    for (double& entry : component.scale.entries) entry *= ProposalPolicy::kTailInflation;
    mixture.push_back(std::move(component));
  }
  return mixture;
}

}  // namespace scbd
