#include "selection/states.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/errors.hpp"
#include "selection/medoids.hpp"
#include "weight/trials.hpp"

namespace scbd {
namespace {

StateSet equally_weighted(StateDesign design, std::vector<Vector> states) {
  Vector masses(states.size(), 1 / static_cast<double>(states.size()));
  return {design, std::move(states), std::move(masses)};
}

std::vector<size_t> order_by(const Vector& keys) {
  std::vector<size_t> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t i) { return keys[i]; });
  return order;
}

size_t at_level(const std::vector<size_t>& order, double level) {
  const auto rank = static_cast<size_t>(level * static_cast<double>(order.size()));
  return order[std::min(rank, order.size() - 1)];
}

// The draws at equal-mass quantiles of each parameter in turn.
StateSet quantile_states(const ParameterSpace& space, const Positions& positions, size_t count) {
  std::vector<Vector> states;
  for (size_t j = 0; j < space.dimension(); ++j) {
    Vector coordinate;
    for (const Vector& position : positions) coordinate.push_back(position[j]);
    const std::vector<size_t> order = order_by(coordinate);
    const size_t levels = (count + space.dimension() - 1 - j) / space.dimension();
    for (size_t i = 0; i < levels; ++i) {
      const double level = (static_cast<double>(i) + 0.5) / static_cast<double>(levels);
      states.push_back(space.state(positions[at_level(order, level)]));
    }
  }
  return equally_weighted(StateDesign::kQuantiles, std::move(states));
}

StateSet medoid_states(const ParameterSpace& space, const PilotEstimate& pilot, size_t count) {
  // Finding medoids takes the square of this many steps.
  constexpr size_t kMostMedoidDraws = 1000;
  std::vector<Vector> states{pilot.centre};
  const size_t gap = 1 + pilot.positions.size() / kMostMedoidDraws;
  for (size_t i = 0; i < pilot.positions.size(); i += gap) {
    states.push_back(space.state(pilot.positions[i]));
  }
  return weighted_medoids(equally_weighted(StateDesign::kDraws, std::move(states)), count, 0);
}

// Common streams keep the noise out of the differences between states.
Vector estimated_losses(const Target& target, const std::vector<Vector>& states,
                        const Candidate& quiet, const Stream& stream, Work& work) {
  // Without an exact reference, a grid's masses come from this many quiet weights, which puts each
  // within about 10%.
  constexpr size_t kRepeatsForMass = 32;
  Trials trials(target, {quiet.blocks, {quiet.block_count}, states, stream, true});
  trials.extend(kRepeatsForMass * quiet.block_count, work);
  Vector losses;
  for (const Tally& tally : trials.totals()) losses.push_back(tally.mean_loss());
  return losses;
}

}  // namespace

std::vector<size_t> order_by_radius(const PilotEstimate& pilot) {
  Vector radii;
  Vector scratch(pilot.proposal.spread.centre.size());
  for (const Vector& position : pilot.positions) {
    radii.push_back(pilot.proposal.spread.squared_distance(position, scratch));
  }
  return order_by(radii);
}

StateSet draw_states(const ParameterSpace& space, const PilotEstimate& pilot, size_t count,
                     const Stream& stream) {
  const std::vector<size_t> order = order_by_radius(pilot);
  Random random(stream);
  std::vector<Vector> states;
  for (size_t shell = 0; shell < count; ++shell) {
    const double level =
        (static_cast<double>(shell) + random.uniform()) / static_cast<double>(count);
    states.push_back(space.state(pilot.positions[at_level(order, level)]));
  }
  return equally_weighted(StateDesign::kDraws, std::move(states));
}

StateSet draw_tail_states(const ParameterSpace& space, const PilotEstimate& pilot, size_t count,
                          const Stream& stream) {
  // The mass beyond the shell of the i-th of J posterior draws is (1 - i / J) to this power. The
  // error often grows exponentially outwards, and the last of 48 equal shells begins only 2.3 sds
  // out; at this power it begins at 3.5. A higher one gains no more.
  constexpr double kShellPower = 2;
  const std::vector<size_t> order = order_by_radius(pilot);
  const auto mass_beyond = [&](size_t shells) {
    return std::pow(1 - static_cast<double>(shells) / static_cast<double>(count), kShellPower);
  };
  Random random(stream);
  StateSet set{StateDesign::kDraws};
  for (size_t shell = 0; shell < count; ++shell) {
    const double mass = mass_beyond(shell) - mass_beyond(shell + 1);
    const double level = 1 - mass_beyond(shell) + mass * random.uniform();
    set.states.push_back(space.state(pilot.positions[at_level(order, level)]));
    set.masses.push_back(mass);
  }
  return set;
}

std::vector<Vector> grid_states(const ParameterSpace& space,
                                const std::map<std::string, GridAxis>& axes) {
  std::vector<Vector> states(1);
  for (const std::string& name : space.names()) {
    const GridAxis& axis = axes.at(name);
    const auto steps = static_cast<double>(std::max<size_t>(1, axis.points - 1));
    std::vector<Vector> longer;
    for (const Vector& state : states) {
      for (size_t i = 0; i < axis.points; ++i) {
        longer.emplace_back(state).push_back(
            std::lerp(axis.lower, axis.upper, static_cast<double>(i) / steps));
      }
    }
    states = std::move(longer);
  }
  std::erase_if(states,
                [&](const Vector& state) { return !std::isfinite(space.log_prior(state)); });
  return states;
}

Vector posterior_masses(const Target& target, const std::vector<Vector>& states,
                        const Vector& losses) {
  Vector masses;
  double highest = -HUGE_VAL;
  for (size_t j = 0; j < states.size(); ++j) {
    masses.push_back(std::isnan(losses[j])
                         ? -HUGE_VAL
                         : target.space->log_prior(states[j]) - target.beta * losses[j]);
    highest = std::max(highest, masses.back());
  }
  if (!std::isfinite(highest)) {
    throw BadInput("no state of the grid is possible under the prior and the loss; move the grid");
  }
  double total = 0;
  for (double& mass : masses) total += mass = std::exp(mass - highest);
  for (double& mass : masses) mass /= total;
  return masses;
}

StateSet design_states(const Target& target, const StateSettings& settings,
                       const PilotEstimate& pilot, const Stream& stream, Work& work) {
  using Design = StateSettings::Design;
  const ParameterSpace& space = *target.space;
  switch (settings.design) {
    case Design::kDraws:
      return draw_states(space, pilot, settings.count, stream);
    case Design::kQuantiles:
      return quantile_states(space, pilot.positions, settings.count);
    case Design::kMedoids:
      return medoid_states(space, pilot, settings.count);
    case Design::kList: {
      std::vector<Vector> states;
      for (const NamedState& state : settings.list) {
        states.push_back(space.named_state(state, "states"));
      }
      return equally_weighted(StateDesign::kList, std::move(states));
    }
    case Design::kGrid:
      break;
  }
  StateSet grid{StateDesign::kGrid, grid_states(space, settings.grid)};
  grid.masses = posterior_masses(
      target, grid.states,
      target.loss.offers(Extension::kReference)
          ? reference_losses(target, grid.states, work)
          : estimated_losses(target, grid.states, pilot.quiet_blocks, stream, work));
  return grid;
}

}  // namespace scbd
