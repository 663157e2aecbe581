#include "locate/coverage.hpp"

#include <algorithm>
#include <cmath>

#include "weight/trials.hpp"

namespace scbd {
namespace {

// The mixture is far too thin where the posterior's ratio to it is this many times the typical one.
constexpr double kThinRatio = 8;

}  // namespace

HotSample weigh_hot_draws(const Target& hot, double temperature, const PilotEstimate& hot_pilot,
                          size_t count, const Stream& stream, Work& work) {
  const Positions& draws = hot_pilot.positions;
  HotSample sample;
  std::vector<Vector> states;
  for (size_t i = 0; i < count; ++i) {
    const Vector& position = sample.positions.emplace_back(draws[i * draws.size() / count]);
    sample.log_densities.push_back(
        hot.space->constrain(position, states.emplace_back(position.size())));
  }
  const std::vector<Tally> tallies =
      tally_states(hot, hot_pilot.quiet_blocks, states, 2, stream, work);

  for (size_t i = 0; i < count; ++i) {
    // A noisy state is given the low end of its range, so that noise alone thickens no tail.
    const double doubt = std::sqrt(tallies[i].tau2(hot.beta) / tallies[i].repeats);
    const double log_weight =
        tallies[i].possible() ? -hot.beta * tallies[i].mean_loss() - doubt : -HUGE_VAL;
    sample.masses.push_back((temperature - 1) * log_weight);
    sample.log_densities[i] += temperature * log_weight;
  }
  const double highest = std::ranges::max(sample.masses);
  double total = 0;
  for (double& mass : sample.masses) total += mass = std::exp(mass - highest);
  for (double& mass : sample.masses) mass /= total;
  return sample;
}

double uncovered_mass(const HotSample& sample, Mixture mixture) {
  Vector log_ratios;
  double typical = 0;
  for (size_t i = 0; i < sample.masses.size(); ++i) {
    log_ratios.push_back(sample.log_densities[i] - mixture.log_density(sample.positions[i]));
    typical += sample.masses[i] > 0 ? sample.masses[i] * log_ratios[i] : 0;
  }
  double uncovered = 0;
  for (size_t i = 0; i < sample.masses.size(); ++i) {
    uncovered += log_ratios[i] > typical + std::log(kThinRatio) ? sample.masses[i] : 0;
  }
  return uncovered;
}

}  // namespace scbd
