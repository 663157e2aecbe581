#include "locate/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "locate/block_size_search.hpp"
#include "locate/coverage.hpp"
#include "locate/safety_net.hpp"
#include "sampler/adaptation.hpp"
#include "sampler/block_weight.hpp"
#include "sampler/mixture_polish.hpp"
#include "selection/states.hpp"
#include "tuning/policy/pilot.hpp"
#include "tuning/policy/proposal.hpp"

namespace scbd {
namespace {

// Of the pilot's blocks, at its draws.
double mean_tau2(const Target& target, const PilotEstimate& pilot, const Stream& stream,
                 Work& work) {
  const BlockDesign& design = pilot.quiet_blocks.blocks;
  const size_t blocks = std::max<size_t>(PilotPolicy::kFewestCheckedBlocks,
                                         PilotPolicy::kCheckedPoints / design.size);
  const BlockNoise measured = measure_block_noise(
      target, design,
      draw_states(*target.space, pilot, PilotPolicy::kCheckedStates, stream.child(0)).states,
      blocks, stream.child(1), work);
  double tau2 = 0;
  for (const double noise : measured.noises) {
    tau2 += std::min(noise / static_cast<double>(pilot.quiet_blocks.block_count),
                     PilotPolicy::kWildTau2) /
            static_cast<double>(measured.noises.size());
  }
  return tau2;
}

// The next blocks of the same family when these are noisy.
std::optional<BlockDesign> quieter_blocks(const Target& target, BlockDesign design, double tau2,
                                          double most_price) {
  // At Monte Carlo rates, tau^2 falls in proportion to the size.
  design.size = next_block_size(target, design,
                                (tau2 > 2 * PilotPolicy::kToleratedTau2 ? 4 : 2) * design.size);
  if (tau2 <= PilotPolicy::kToleratedTau2 || design.size == 0 ||
      block_price(target.loss.info(), design) > most_price) {
    return std::nullopt;
  }
  return design;
}

// Jumps reach the light ones.
std::vector<ChainState> chains_at_modes(std::vector<Component> modes) {
  std::erase_if(modes,
                [](const Component& mode) { return mode.weight < PilotPolicy::kLightPeakMass; });
  modes.resize(std::min(modes.size(), PilotPolicy::kMostChains));
  std::vector<Vector> starts;
  while (starts.size() < std::max(PilotPolicy::kChains, modes.size())) {
    starts.push_back(modes[starts.size() % modes.size()].centre);
  }
  return ChainRunner::start(starts);
}

struct PilotLimits {
  std::optional<double> most_price;  // Up to which the blocks may grow; absent: they stay.
  size_t first_window = PilotPolicy::kFirstWindow;
  size_t longest_window = 0;
  size_t shortest_last_window = PilotPolicy::kShortestLastWindow;
  double most_jumps = ProposalPolicy::kMostlyJumps;  // As a share of the steps.
  double ess_share = 1;                              // Of the usual goal.
  bool quiet = true;                                 // Whether half the blocks serve, at first.
};

struct PilotEnd {
  Window window;
  Ensemble ensemble;
  size_t length = 0;
  SafetyNet net;
  std::vector<Component> fitted;  // The pilot's mixture without the net.
};

PilotEnd run_windows(const Target& target, std::vector<ChainState> chains,
                     const PilotLimits& limits, SafetyNet net, PilotEstimate& pilot,
                     const Stream& stream, Work& work) {
  const size_t dimension = target.space->dimension();
  const double goal = limits.ess_share *
                      std::max(PilotPolicy::kGoalEss,
                               PilotPolicy::kGoalEssPerDimension * static_cast<double>(dimension));
  const double smallest_step = PilotPolicy::kSmallestStepShare * pilot.proposal.step;
  // For progress alone: each window takes a quarter of what is left.
  double done = limits.most_price ? 0.5 : 0.9;
  const Ensemble first{chains, pilot.proposal};
  std::vector<Component> fitted = pilot.proposal.mixture;
  bool quiet = limits.quiet;
  for (size_t length = limits.first_window, turn = 0;; ++turn) {
    const Stream own = stream.child(turn);
    const Candidate blocks{pilot.quiet_blocks.blocks,
                           pilot.quiet_blocks.block_count / (quiet ? 2 : 1)};
    ChainRunner runner(target, pilot_dynamics(target, blocks), own.child(0), work);
    Adaptation adaptation(runner, {chains, pilot.proposal}, smallest_step);
    const double before = std::exchange(done, std::lerp(done, 1, 0.25));
    const Window window = adaptation.run_window(length, before, done);
    const Ensemble ensemble = adaptation.frozen();
    chains = ensemble.chains;
    pilot.proposal = ensemble.proposal;
    const double ess = std::min(window.ess, static_cast<double>(window.positions.size()));
    pilot.proposal.spread = fit_spread(window.positions, ess, pilot.proposal.spread);
    fitted = fit_mixture(window.positions, ess, pilot.proposal.spread, fitted, own.child(1));
    if (limits.most_price && window.rhat < PilotPolicy::kDisagreeingRhat) {
      net.observe(*target.space, window.positions);
    }
    pilot.proposal.mixture = net.under(fitted);
    pilot.positions = window.positions;
    pilot.iterations_per_draw = std::clamp(static_cast<double>(length * chains.size()) / window.ess,
                                           1.0, PilotPolicy::kMostIterationsPerDraw);

    std::optional<BlockDesign> quieter;
    if (limits.most_price) {
      const double tau2 = mean_tau2(target, pilot, own.child(2), work);
      quiet = tau2 < PilotPolicy::kQuietTau2;
      quieter = quieter_blocks(target, blocks.blocks, tau2, *limits.most_price);
    }
    const bool mixed = window.ess >= goal && window.rhat < PilotPolicy::kConvergedRhat &&
                       length >= limits.shortest_last_window;
    const double earned = std::max(independence_share(ProposalKind::kAuto, window.jumps, dimension),
                                   net.joins_peaks() ? PilotPolicy::kJumpShareAmongPeaks : 0);
    if (!quieter && (mixed || 2 * length > limits.longest_window)) {
      pilot.proposal.independence_share = earned;
      return {window, ensemble, length, net, fitted};
    }
    pilot.proposal.independence_share =
        std::clamp(earned, PilotPolicy::kLeastJumpShare, limits.most_jumps);
    if (quieter) {
      pilot.quiet_blocks.blocks = *quieter;
      // A lucky weight can draw a chain far out, where no blocks are quiet, and hold it there.
      if (window.rhat > PilotPolicy::kStrandedRhat) {
        chains = first.chains;
        pilot.proposal = first.proposal;
        fitted = first.proposal.mixture;
      }
    } else {
      length *= 2;
    }
  }
}

// A t distribution covers the tails of such a shape. One component alone does not show it, since a
// pilot that has missed a curved tail may fit just one.
bool looks_normal(const PilotEnd& end, size_t dimension) {
  return end.fitted.size() == 1 && (end.window.jumps.rate() > PilotPolicy::kNormalJumpRate ||
                                    dimension > PilotPolicy::kMostParametersInDoubt);
}

// Chains that jump by a fitted mixture seldom enter a curved tail that it misses, and nothing in
// their draws shows that. Hotter chains do enter it, and their own mixture then covers it.
void cover_tails(Target target, const PilotEnd& end, PilotEstimate& pilot, const Stream& stream,
                 Work& work) {
  const double temperature =
      1 + PilotPolicy::kHeat / std::sqrt(static_cast<double>(target.space->dimension()));
  target.beta /= temperature;
  std::vector<Vector> starts;
  for (const ChainState& chain : end.ensemble.chains) starts.push_back(chain.point.position);
  PilotEstimate hot = pilot;
  hot.proposal.independence_share = PilotPolicy::kLeastJumpShare;
  // Heat widens a normal by its square root.
  const auto widen = [&](Component& component) {
    for (double& entry : component.scale.entries) entry *= std::sqrt(temperature);
  };
  widen(hot.proposal.spread);
  std::ranges::for_each(hot.proposal.mixture, widen);
  PilotLimits limits{.first_window = PilotPolicy::kShortestLastWindow,
                     .longest_window = std::max<size_t>(PilotPolicy::kHotWindow, 2 * end.length),
                     .most_jumps = PilotPolicy::kMostHotJumpShare,
                     .ess_share = PilotPolicy::kLookEssShare};
  const PilotEnd look =
      run_windows(target, ChainRunner::start(starts), limits, end.net, hot, stream.child(0), work);
  std::vector<Component>& mixture = pilot.proposal.mixture;
  const HotSample glance = weigh_hot_draws(target, temperature, hot, PilotPolicy::kCoverageStates,
                                           stream.child(1), work);
  if (!(uncovered_mass(glance, Mixture(mixture)) > PilotPolicy::kNegligibleMass)) return;

  limits.first_window = PilotPolicy::kHotWindow / 2;
  limits.shortest_last_window = PilotPolicy::kHotWindow;
  limits.ess_share = 1;
  hot.proposal.independence_share = PilotPolicy::kLeastJumpShare;
  std::vector<ChainState> chains =
      run_windows(target, look.ensemble.chains, limits, end.net, hot, stream.child(2), work)
          .ensemble.chains;
  for (Component& component : mixture) component.weight *= 1 - PilotPolicy::kHotShare;
  for (const Component& component : hot.proposal.mixture) {
    mixture.emplace_back(component).weight *= PilotPolicy::kHotShare;
  }

  // A fit to all hot draws may still be thin at the end of a long arm. The draws there then get
  // components of their own, from which the hot chains go further.
  limits.first_window = limits.longest_window = PilotPolicy::kHotWindow;
  for (size_t round = 0; round < PilotPolicy::kMostThickenings; ++round) {
    const Stream own = stream.child(3 + round);
    if (round > 0) {
      hot.proposal.mixture = mixture;
      chains =
          run_windows(target, chains, limits, end.net, hot, own.child(0), work).ensemble.chains;
    }
    const HotSample sample =
        weigh_hot_draws(target, temperature, hot, hot.positions.size(), own.child(1), work);
    if (!(uncovered_mass(sample, Mixture(mixture)) > PilotPolicy::kToleratedMass)) return;
    mixture = thicken_tails(std::move(mixture), sample.positions, sample.log_densities,
                            pilot.proposal.spread, own.child(2));
  }
}

}  // namespace

double run_pilot(const Target& target, const std::vector<Component>& peaks, double most_price,
                 PilotEstimate& pilot, const Stream& stream, Work& work) {
  const PilotEnd end = run_windows(
      target, chains_at_modes(peaks),
      {.most_price = most_price,
       .longest_window = PilotPolicy::kLongestWindowPerDimension * (1 + target.space->dimension()),
       .quiet = false},
      SafetyNet(peaks), pilot, stream.child(0), work);
  if (end.window.rhat < PilotPolicy::kConvergedRhat) {
    pilot.proposal.mixture =
        end.net.under(polish_mixture(end.fitted, end.window.positions, end.window.log_densities));
  }
  // A heavy tail has its own components, and with more heat it might not be integrable.
  if (!looks_normal(end, target.space->dimension()) && !end.net.lacks_moments() &&
      pilot.proposal.independence_share > 0 && target.beta > 0) {
    cover_tails(target, end, pilot, stream.child(1), work);
  }
  return end.window.rhat;
}

}  // namespace scbd
