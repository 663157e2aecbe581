#include "sampler/adaptation.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/summary.hpp"
#include "base/policy.hpp"

namespace scbd {
namespace {

// Jumps that are accepted this often get most of the steps.
constexpr double kGoodJumpRate = 0.3;

// Near the best rates for a normal target (Roberts, Gelman and Gilks, 1997), 0.23 in many
// dimensions and 0.44 in one, which noise in the weight lowers.
constexpr double kWalkAcceptance = 0.25;
constexpr double kWalkAcceptanceInOneDimension = 0.35;
// The acceptance rate falls by about 1/3 for each unit of log step, so this gain undoes an error
// at once. It fades as if these many walks had been seen already, down to a floor that lets the
// step follow a chain that moves on, and that a stretch earns in full with 100 walks.
constexpr double kStepGain = 3;
constexpr double kPriorWalks = 50;
constexpr double kLeastGainShare = 0.05;
constexpr double kWalksPerGain = 2000;
// On a flat stretch every step is accepted, so it grows only to this many times the normal's
// best.
constexpr double kLargestStep = 4;

// Best for a normal target (Roberts, Gelman and Gilks, 1997).
double normal_step(size_t dimension) { return 2.38 / std::sqrt(static_cast<double>(dimension)); }

// Signs are ignored: the proposal should suit the chain's own, unsigned, law.
void measure_mixing(Draws& draws, Window& window) {
  for (ChainDraws& chain : draws.chains) {
    std::ranges::fill(chain.signs, 1);
  }
  window.ess = std::numeric_limits<double>::infinity();
  for (size_t j = 0; j < draws.names.size(); ++j) {
    const ParameterSummary summary = summarise(draws, j);
    window.ess = std::min(window.ess, summary.ess >= 1 ? summary.ess : 1);
    window.rhat = std::max(window.rhat, std::isnan(summary.rhat) ? HUGE_VAL : summary.rhat);
  }
}

void keep_thinned(const Draws& draws, Window& window) {
  // A window keeps two positions for each effective draw, within these bounds: fitting costs in
  // proportion to them.
  constexpr size_t kFewestKeptPositions = 1000;
  constexpr size_t kMostKeptPositions = 4000;
  constexpr size_t kKeptPositionsPerDimension = 50;
  const size_t dimension = draws.names.size();
  const size_t total = draws.chains.size() * draws.chains.front().size();
  const size_t wanted = std::clamp(static_cast<size_t>(2 * window.ess), kFewestKeptPositions,
                                   kMostKeptPositions + kKeptPositionsPerDimension * dimension);
  const size_t gap = std::max<size_t>(1, total / wanted);
  for (const ChainDraws& chain : draws.chains) {
    for (size_t i = gap - 1; i < chain.size(); i += gap) {
      const double* draw = &chain.values[i * dimension];
      window.positions.emplace_back(draw, draw + dimension);
      window.log_densities.push_back(chain.log_density[i]);
    }
  }
}

}  // namespace

Proposal initial_proposal(const std::vector<Component>& modes) {
  Proposal proposal{.spread = modes.front(),
                    .step = normal_step(modes.front().centre.size()),
                    .mixture = modes,
                    .independence_share = 0.5};
  proposal.spread.weight = 1;
  return proposal;
}

Adaptation::Adaptation(ChainRunner& runner, Ensemble start, double smallest_step)
    : runner_(runner), ensemble_(std::move(start)), smallest_step_(smallest_step) {}

Window Adaptation::run_window(size_t iterations, double share_before, double share_after) {
  // Adaptation. The step changes after a stretch of this many iterations, or this share of the
  // window so far if that is more. A chain that has stuck for two stretches redraws its weight.
  constexpr size_t kStretch = 25;
  constexpr size_t kStretchDivisor = 8;
  Draws draws{.names = std::vector<std::string>(ensemble_.proposal.spread.centre.size())};
  Window window;
  for (size_t done = 0; done < iterations;) {
    const size_t stretch = std::min(std::max(kStretch, done / kStretchDivisor), iterations - done);
    reset_counts();
    runner_.advance(ensemble_.proposal,
                    {.draws = stretch, .positions = true, .release_after = 2 * kStretch},
                    ensemble_.chains, draws.chains);
    MoveCount walks;
    for (const ChainState& chain : ensemble_.chains) {
      walks += chain.counts.walks;
      window.jumps += chain.counts.jumps;
    }
    if (runner_.dynamics().uses_proposal) {
      tune_step(walks);
    }
    done += stretch;
    runner_.work().progress(std::lerp(share_before, share_after,
                                      static_cast<double>(done) / static_cast<double>(iterations)));
  }
  if (iterations > 0) {
    measure_mixing(draws, window);
    keep_thinned(draws, window);
  }
  return window;
}

// Stochastic approximation on the log of the step, with a gain that fades as evidence builds.
void Adaptation::tune_step(const MoveCount& walks) {
  if (walks.proposed == 0) {
    return;
  }
  Proposal& proposal = ensemble_.proposal;
  const size_t dimension = proposal.spread.centre.size();
  const double goal = dimension == 1 ? kWalkAcceptanceInOneDimension : kWalkAcceptance;
  const auto proposed = static_cast<double>(walks.proposed);
  walks_seen_ += proposed;
  const double gain = kStepGain * std::max(proposed / (walks_seen_ + kPriorWalks),
                                           std::min(kLeastGainShare, proposed / kWalksPerGain));
  proposal.step = std::clamp(proposal.step * std::exp(gain * (walks.rate() - goal)), smallest_step_,
                             std::max(smallest_step_, kLargestStep * normal_step(dimension)));
}

void Adaptation::refit(const Window& window, const Stream& stream) {
  if (window.positions.size() < 2) {
    return;
  }
  Proposal& proposal = ensemble_.proposal;
  const double ess = std::min(window.ess, static_cast<double>(window.positions.size()));
  proposal.spread = fit_spread(window.positions, ess, proposal.spread);
  proposal.mixture = fit_mixture(window.positions, ess, proposal.spread, proposal.mixture, stream);
  walks_seen_ = 0;
}

void Adaptation::reset_counts() {
  for (ChainState& chain : ensemble_.chains) {
    chain.counts = {};
  }
}

Ensemble Adaptation::frozen() const {
  Ensemble ensemble = ensemble_;
  for (ChainState& chain : ensemble.chains) {
    chain.counts = {};
    chain.rejection_run = 0;
  }
  return ensemble;
}

double independence_share(ProposalKind kind, const MoveCount& jumps, size_t dimension) {
  // A fit that is this good leaves walks little to do.
  constexpr double kNearlyAllJumps = 0.97;
  constexpr double kVeryGoodJumpRate = 0.65;
  // They get half when they do no worse than a walk, which yields about this many effective draws a
  // step over the dimension, and none otherwise.
  constexpr double kWalkEfficiency = 0.25;
  constexpr double kMostBreakEvenRate = 0.1;
  if (kind != ProposalKind::kAuto) {
    return kind == ProposalKind::kIndependence ? ProposalPolicy::kMostlyJumps : 0;
  }
  const double break_even =
      std::min(kMostBreakEvenRate, kWalkEfficiency / static_cast<double>(dimension));
  if (jumps.proposed == 0) {
    return 0.5;
  }
  if (jumps.rate() > kGoodJumpRate) {
    return jumps.rate() > kVeryGoodJumpRate ? kNearlyAllJumps : ProposalPolicy::kMostlyJumps;
  }
  return jumps.rate() > break_even ? 0.5 : 0;
}

}  // namespace scbd
