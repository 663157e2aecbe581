#include "locate/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/policy.hpp"
#include "locate/block_size_search.hpp"
#include "locate/coverage.hpp"
#include "locate/defensive_mixture.hpp"
#include "sampler/adaptation.hpp"
#include "sampler/block_weight.hpp"
#include "sampler/mixture_polish.hpp"
#include "selection/states.hpp"

namespace scbd {
namespace {

// The fewest with which R-hat is commonly trusted.
constexpr size_t kPilotChains = 4;
// Each window checks the blocks at so many states, and they grow when tau^2 is above this.
constexpr size_t kCheckedStates = 24;
constexpr double kToleratedTau2 = 0.4;
// Enough effective draws to fit a covariance and a few components.
constexpr double kGoalEss = 360;
constexpr double kGoalEssPerDimension = 40;
// The hot draws at which a first look seeks mass that the mixture leaves thin.
constexpr size_t kCoverageStates = 400;

// Windows double from the first. The last is long enough for its ESS to mean something, and at
// most this long for each dimension and one more.
constexpr size_t kFirstWindow = 50;
constexpr size_t kShortestLastWindow = 200;
constexpr size_t kLongestWindowPerDimension = 1600;
// Jumps keep at least this share of the steps, so that a better fit can show itself.
constexpr double kLeastJumpShare = 0.25;
// At the temperature 1 + c / sqrt(d), a normal's typical squared radius d
// grows by c sqrt(d): 2.5 of its own sds for this c.
constexpr double kHeat = 3.5;
// The hot chains mostly walk, since jumps would keep them where the fit already is.
constexpr double kMostHotJumpShare = 0.4;
constexpr size_t kHotWindow = 1600;
// A first look for uncovered mass fits nothing, and needs only this share of the effective draws.
constexpr double kLookEssShare = 0.65;
// Under one draw in a run of 4000.
constexpr double kNegligibleMass = 2e-4;
// The hot components' share of the final mixture. It costs at most as much acceptance.
constexpr double kPilotHotShare = 0.3;
// If more mass than this is still left thin, it would move a 2.5% quantile by its own error. The
// mixture is then thickened there, at most so many times.
constexpr double kToleratedMass = 0.002;
constexpr size_t kMostThickenings = 2;

// Of the pilot's blocks, at its draws.
double mean_tau2(const Target& target, const PilotEstimate& pilot, const Stream& stream,
                 Work& work) {
  // In that average, one wild state counts for no more than this.
  constexpr double kWildTau2 = 3;
  // Enough points at each checked state to meet a rare large one, in at least this many blocks.
  constexpr size_t kCheckedPoints = 256;
  constexpr size_t kFewestCheckedBlocks = 8;
  const BlockDesign& design = pilot.quiet_blocks.blocks;
  const size_t blocks = std::max<size_t>(kFewestCheckedBlocks, kCheckedPoints / design.size);
  const BlockNoise measured = measure_block_noise(
      target, design, draw_states(*target.space, pilot, kCheckedStates, stream.child(0)).states,
      blocks, stream.child(1), work);
  double tau2 = 0;
  for (const double noise : measured.noises) {
    tau2 += std::min(noise / static_cast<double>(pilot.quiet_blocks.block_count), kWildTau2) /
            static_cast<double>(measured.noises.size());
  }
  return tau2;
}

// The next blocks of the same family when these are noisy.
std::optional<BlockDesign> quieter_blocks(const Target& target, BlockDesign design, double tau2,
                                          double most_price) {
  // At Monte Carlo rates, tau^2 falls in proportion to the size.
  design.size = next_block_size(target, design, (tau2 > 2 * kToleratedTau2 ? 4 : 2) * design.size);
  if (tau2 <= kToleratedTau2 || design.size == 0 ||
      block_price(target.loss.info(), design) > most_price) {
    return std::nullopt;
  }
  return design;
}

// Jumps reach the light ones.
std::vector<ChainState> chains_at_modes(std::vector<Component> modes) {
  // Each peak gets a chain, up to this many.
  constexpr size_t kMostChains = 8;
  std::erase_if(modes,
                [](const Component& mode) { return mode.weight < PilotPolicy::kLightPeakMass; });
  modes.resize(std::min(modes.size(), kMostChains));
  std::vector<Vector> starts;
  while (starts.size() < std::max(kPilotChains, modes.size())) {
    starts.push_back(modes[starts.size() % modes.size()].centre);
  }
  return ChainRunner::start(starts);
}

struct PilotLimits {
  std::optional<double> most_price;  // Up to which the blocks may grow; absent: they stay.
  size_t first_window = kFirstWindow;
  size_t longest_window = 0;
  size_t shortest_last_window = kShortestLastWindow;
  double most_jumps = ProposalPolicy::kMostlyJumps;  // As a share of the steps.
  double ess_share = 1;                              // Of the usual goal.
  bool quiet = true;                                 // Whether half the blocks serve, at first.
};

struct PilotEnd {
  Window window;
  Ensemble ensemble;
  size_t length = 0;
  DefensiveMixture defence;
  std::vector<Component> fitted;  // The pilot's mixture without the defensive components.
};

PilotEnd run_windows(const Target& target, std::vector<ChainState> chains,
                     const PilotLimits& limits, DefensiveMixture defence, PilotEstimate& pilot,
                     const Stream& stream, Work& work) {
  // Above this, with noisy blocks, they start again from the peaks.
  constexpr double kStrandedRhat = 2;
  // The search's scale may be far too large, so the step may shrink to this share of the first.
  constexpr double kSmallestStepShare = 1e-3;
  // A longer autocorrelation time cannot be measured in a window.
  constexpr double kMostIterationsPerDraw = 1e3;
  // Only jumps pass between peaks, so they keep this share of the steps, however few are accepted.
  constexpr double kJumpShareAmongPeaks = 0.5;
  const size_t dimension = target.space->dimension();
  const double goal =
      limits.ess_share * std::max(kGoalEss, kGoalEssPerDimension * static_cast<double>(dimension));
  const double smallest_step = kSmallestStepShare * pilot.proposal.step;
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
      defence.observe(*target.space, window.positions);
    }
    pilot.proposal.mixture = defence.under(fitted);
    pilot.positions = window.positions;
    pilot.iterations_per_draw = std::clamp(static_cast<double>(length * chains.size()) / window.ess,
                                           1.0, kMostIterationsPerDraw);

    std::optional<BlockDesign> quieter;
    if (limits.most_price) {
      const double tau2 = mean_tau2(target, pilot, own.child(2), work);
      quiet = tau2 < PilotPolicy::kQuietTau2;
      quieter = quieter_blocks(target, blocks.blocks, tau2, *limits.most_price);
    }
    const bool mixed = window.ess >= goal && window.rhat < PilotPolicy::kConvergedRhat &&
                       length >= limits.shortest_last_window;
    const double earned = std::max(independence_share(ProposalKind::kAuto, window.jumps, dimension),
                                   defence.joins_peaks() ? kJumpShareAmongPeaks : 0);
    if (!quieter && (mixed || 2 * length > limits.longest_window)) {
      pilot.proposal.independence_share = earned;
      return {window, ensemble, length, defence, fitted};
    }
    pilot.proposal.independence_share = std::clamp(earned, kLeastJumpShare, limits.most_jumps);
    if (quieter) {
      pilot.quiet_blocks.blocks = *quieter;
      // A lucky weight can draw a chain far out, where no blocks are quiet, and hold it there.
      if (window.rhat > kStrandedRhat) {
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
  // Covering the tails. A fit of one component needs none when jumps are accepted this often. With
  // more parameters than this, they are not even for a normal, so their rate tells nothing.
  constexpr double kNormalJumpRate = 0.6;
  constexpr size_t kMostParametersInDoubt = 16;
  return end.fitted.size() == 1 &&
         (end.window.jumps.rate() > kNormalJumpRate || dimension > kMostParametersInDoubt);
}

// Chains that jump by a fitted mixture seldom enter a curved tail that it misses, and nothing in
// their draws shows that. Hotter chains do enter it, and their own mixture then covers it.
void cover_tails(Target target, const PilotEnd& end, PilotEstimate& pilot, const Stream& stream,
                 Work& work) {
  const double temperature = 1 + kHeat / std::sqrt(static_cast<double>(target.space->dimension()));
  target.beta /= temperature;
  std::vector<Vector> starts;
  for (const ChainState& chain : end.ensemble.chains) starts.push_back(chain.point.position);
  PilotEstimate hot = pilot;
  hot.proposal.independence_share = kLeastJumpShare;
  // Heat widens a normal by its square root.
  const auto widen = [&](Component& component) {
    for (double& entry : component.scale.entries) entry *= std::sqrt(temperature);
  };
  widen(hot.proposal.spread);
  std::ranges::for_each(hot.proposal.mixture, widen);
  PilotLimits limits{.first_window = kShortestLastWindow,
                     .longest_window = std::max<size_t>(kHotWindow, 2 * end.length),
                     .most_jumps = kMostHotJumpShare,
                     .ess_share = kLookEssShare};
  const PilotEnd look = run_windows(target, ChainRunner::start(starts), limits, end.defence, hot,
                                    stream.child(0), work);
  std::vector<Component>& mixture = pilot.proposal.mixture;
  const HotSample glance =
      weigh_hot_draws(target, temperature, hot, kCoverageStates, stream.child(1), work);
  if (!(uncovered_mass(glance, Mixture(mixture)) > kNegligibleMass)) return;

  limits.first_window = kHotWindow / 2;
  limits.shortest_last_window = kHotWindow;
  limits.ess_share = 1;
  hot.proposal.independence_share = kLeastJumpShare;
  std::vector<ChainState> chains =
      run_windows(target, look.ensemble.chains, limits, end.defence, hot, stream.child(2), work)
          .ensemble.chains;
  for (Component& component : mixture) component.weight *= 1 - kPilotHotShare;
  for (const Component& component : hot.proposal.mixture) {
    mixture.emplace_back(component).weight *= kPilotHotShare;
  }

  // A fit to all hot draws may still be thin at the end of a long arm. The draws there then get
  // components of their own, from which the hot chains go further.
  limits.first_window = limits.longest_window = kHotWindow;
  for (size_t round = 0; round < kMostThickenings; ++round) {
    const Stream own = stream.child(3 + round);
    if (round > 0) {
      hot.proposal.mixture = mixture;
      chains =
          run_windows(target, chains, limits, end.defence, hot, own.child(0), work).ensemble.chains;
    }
    const HotSample sample =
        weigh_hot_draws(target, temperature, hot, hot.positions.size(), own.child(1), work);
    if (!(uncovered_mass(sample, Mixture(mixture)) > kToleratedMass)) return;
    mixture = thicken_tails(std::move(mixture), sample.positions, sample.log_densities,
                            pilot.proposal.spread, own.child(2));
  }
}

}  // namespace

double run_pilot(const Target& target, const std::vector<Component>& peaks, double most_price,
                 PilotEstimate& pilot, const Stream& stream, Work& work) {
  const PilotEnd end =
      run_windows(target, chains_at_modes(peaks),
                  {.most_price = most_price,
                   .longest_window = kLongestWindowPerDimension * (1 + target.space->dimension()),
                   .quiet = false},
                  DefensiveMixture(peaks), pilot, stream.child(0), work);
  if (end.window.rhat < PilotPolicy::kConvergedRhat) {
    pilot.proposal.mixture = end.defence.under(
        polish_mixture(end.fitted, end.window.positions, end.window.log_densities));
  }
  // A heavy tail has its own components, and with more heat it might not be integrable.
  if (!looks_normal(end, target.space->dimension()) && !end.defence.lacks_moments() &&
      pilot.proposal.independence_share > 0 && target.beta > 0) {
    cover_tails(target, end, pilot, stream.child(1), work);
  }
  return end.window.rhat;
}

}  // namespace scbd
