#include "locate/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "locate/ladder.hpp"
#include "sampler/adaptation.hpp"
#include "sampler/block_weight.hpp"
#include "selection/states.hpp"
#include "weight/trials.hpp"

namespace scbd {
namespace {

constexpr size_t kPilotChains = 4;
constexpr size_t kFirstWindow = 50;
constexpr size_t kCheckedStates = 24;
constexpr double kToleratedTau2 = 0.4;
constexpr double kWildTau2 = 3;  // One state counts for no more than this.

// The next blocks of the same family when these are noisy at the sketch's draws.
std::optional<BlockDesign> quieter_blocks(const Target& target, double most_price,
                                          const Sketch& sketch, const Stream& stream, Work& work) {
  BlockDesign design = sketch.quiet.blocks;
  // Enough points at each state to meet a rare large one.
  const size_t blocks = std::max<size_t>(8, 256 / design.size);
  const Rung rung = measure_rung(
      target, design, draw_states(*target.space, sketch, kCheckedStates, stream.child(0)).states,
      blocks, stream.child(1), work);
  double tau2 = 0;
  for (const double noise : rung.noises) {
    tau2 += std::min(noise / static_cast<double>(sketch.quiet.block_count), kWildTau2) /
            static_cast<double>(rung.noises.size());
  }
  design.size = next_block_size(target, design, (tau2 > 2 * kToleratedTau2 ? 4 : 2) * design.size);
  if (tau2 <= kToleratedTau2 || design.size == 0 ||
      block_price(target.loss.info(), design) > most_price) {
    return std::nullopt;
  }
  return design;
}

std::vector<ChainState> chains_at_modes(const std::vector<Component>& modes) {
  std::vector<Vector> starts;
  while (starts.size() < std::max(kPilotChains, modes.size())) {
    starts.push_back(modes[starts.size() % modes.size()].centre);
  }
  return ChainRunner::start(starts);
}

struct PilotLimits {
  double most_price = 0;  // 0 keeps the blocks as they are.
  size_t longest_window = 0;
  size_t shortest_last_window = 4 * kFirstWindow;
  double most_jumps = 1;  // As a share of the steps.
};

struct PilotEnd {
  Window window;
  Ensemble ensemble;
  size_t length = 0;
};

PilotEnd run_windows(const Target& target, std::vector<ChainState> chains,
                     const PilotLimits& limits, Sketch& sketch, const Stream& stream, Work& work) {
  const size_t dimension = target.space->dimension();
  const double goal = std::max(600.0, 40 * static_cast<double>(dimension));
  const double smallest_step = 1e-3 * sketch.proposal.step;
  double done = limits.most_price > 0 ? 0.5 : 0.9;
  for (size_t length = kFirstWindow, turn = 0;; ++turn) {
    const Stream own = stream.child(turn);
    ChainRunner runner(target, pilot_dynamics(target, sketch.quiet), own.child(0), work);
    Adaptation adaptation(runner, {chains, sketch.proposal}, smallest_step);
    const double before = std::exchange(done, std::lerp(done, 1, 0.25));
    const Window window = adaptation.run_window(length, before, done);
    adaptation.refit(window, own.child(1));
    const Ensemble ensemble = adaptation.frozen();
    chains = ensemble.chains;
    sketch.proposal = ensemble.proposal;
    sketch.positions = window.positions;
    sketch.iterations_per_draw =
        std::clamp(static_cast<double>(length * chains.size()) / window.ess, 1.0, 1e3);

    const auto quieter = limits.most_price > 0
                             ? quieter_blocks(target, limits.most_price, sketch, own.child(2), work)
                             : std::nullopt;
    const bool mixed =
        window.ess >= goal && window.rhat < kPilotRhat && length >= limits.shortest_last_window;
    const double earned = independence_share(ProposalKind::kAuto, window.jumps, dimension);
    if (!quieter && (mixed || 2 * length > limits.longest_window)) {
      sketch.proposal.independence_share = earned;
      return {window, ensemble, length};
    }
    // Jumps go on, so that a better fit can show itself.
    sketch.proposal.independence_share = std::clamp(earned, 0.25, limits.most_jumps);
    if (quieter) {
      sketch.quiet.blocks = *quieter;
    } else {
      length *= 2;
    }
  }
}

// The posterior's mass where the mixture is far too thin, from draws at a higher temperature.
double uncovered_mass(const Target& hot, double temperature, const Sketch& hot_sketch,
                      Mixture mixture, const Stream& stream, Work& work) {
  constexpr size_t kStates = 400;
  constexpr double kThinRatio = 8;
  const Positions& draws = hot_sketch.positions;
  std::vector<Vector> states;
  Vector log_ratios;  // Of the posterior to the mixture.
  for (size_t i = 0; i < kStates; ++i) {
    const Vector& position = draws[i * draws.size() / kStates];
    Vector& state = states.emplace_back(position.size());
    log_ratios.push_back(hot.space->constrain(position, state) - mixture.log_density(position));
  }
  const std::vector<Tally> tallies = tally_states(hot, hot_sketch.quiet, states, 2, stream, work);

  Vector log_masses;
  for (size_t i = 0; i < kStates; ++i) {
    // A noisy state is given the low end of its range, so that noise alone thickens no tail.
    const double doubt = std::sqrt(tallies[i].tau2(hot.beta) / tallies[i].repeats);
    const double log_weight =
        tallies[i].possible() ? -hot.beta * tallies[i].mean_loss() - doubt : -HUGE_VAL;
    log_masses.push_back((temperature - 1) * log_weight);
    log_ratios[i] += temperature * log_weight;
  }
  const double highest = std::ranges::max(log_masses);
  double total = 0;
  double typical = 0;
  for (size_t i = 0; i < kStates; ++i) {
    const double mass = std::exp(log_masses[i] - highest);
    total += mass;
    typical += mass > 0 ? mass * log_ratios[i] : 0;
  }
  double uncovered = 0;
  for (size_t i = 0; i < kStates; ++i) {
    const bool thin = log_ratios[i] > typical / total + std::log(kThinRatio);
    uncovered += thin ? std::exp(log_masses[i] - highest) : 0;
  }
  return uncovered / total;
}

// Chains that jump by a fitted mixture seldom enter a curved tail that it misses, and nothing in
// their draws shows that. Hotter chains do enter it, and their own mixture then covers it.
void cover_tails(Target target, const PilotEnd& pilot, Sketch& sketch, const Stream& stream,
                 Work& work) {
  constexpr double kNegligibleMass = 2e-4;
  constexpr double kHotShare = 0.3;
  const double temperature = 1 + 3.5 / std::sqrt(static_cast<double>(target.space->dimension()));
  target.beta /= temperature;
  std::vector<Vector> starts;
  for (const ChainState& chain : pilot.ensemble.chains) starts.push_back(chain.point.position);
  Sketch hot = sketch;
  hot.proposal.independence_share = 0.25;
  PilotLimits limits{.longest_window = std::max<size_t>(1600, 2 * pilot.length), .most_jumps = 0.4};
  const PilotEnd look =
      run_windows(target, ChainRunner::start(starts), limits, hot, stream.child(0), work);
  std::vector<Component>& mixture = sketch.proposal.mixture;
  if (!(uncovered_mass(target, temperature, hot, Mixture(mixture), stream.child(1), work) >
        kNegligibleMass)) {
    return;
  }

  limits.shortest_last_window = 1600;
  hot.proposal.independence_share = 0.25;
  run_windows(target, look.ensemble.chains, limits, hot, stream.child(2), work);
  for (Component& component : mixture) component.weight *= 1 - kHotShare;
  for (const Component& component : hot.proposal.mixture) {
    mixture.emplace_back(component).weight *= kHotShare;
  }
}

}  // namespace

double run_pilot(const Target& target, double most_price, Sketch& sketch, const Stream& stream,
                 Work& work) {
  const PilotEnd end = run_windows(target, chains_at_modes(sketch.proposal.mixture),
                                   {most_price, 1600 * (1 + target.space->dimension())}, sketch,
                                   stream.child(0), work);
  // One component means a shape near the normal's, whose tails a t distribution covers.
  if (sketch.proposal.mixture.size() > 1 && sketch.proposal.independence_share > 0 &&
      target.beta > 0) {
    cover_tails(target, end, sketch, stream.child(1), work);
  }
  return end.window.rhat;
}

}  // namespace scbd
