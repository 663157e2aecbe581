#include "methods/warmup.hpp"

#include <algorithm>

#include "base/policy.hpp"

namespace scbd {
namespace {

constexpr size_t kShortestFittedWindow = 100;

// The pilot's fit serves unless it is unsure, or the method has another target.
bool needs_refit(const SamplerSettings& settings, const Location& location) {
  return location.outcome != PilotOutcome::kConverged || settings.method.other_target;
}

struct StartingProposal {
  Proposal proposal;
  double smallest_step = 0;
};

// The pilot's walk takes its shape from the nearest component of a mixture. A run file that asks
// for the plain random walk gets one shape everywhere.
StartingProposal starting_proposal(ProposalKind kind, const Proposal& fitted) {
  // Noise lowers the acceptance rate in a way that no step size cures, so the step may shrink only
  // to this share of the quiet pilot's.
  constexpr double kSmallestStepShare = 0.3;
  // One shape for a whole curved posterior may need a step that is shorter again by this factor.
  constexpr double kPlainWalkShrink = 4;
  if (kind != ProposalKind::kRandomWalk || fitted.mixture.size() == 1) {
    return {fitted, kSmallestStepShare * fitted.step};
  }
  const Proposal plain = initial_proposal({fitted.spread});
  return {plain, kSmallestStepShare * plain.step / kPlainWalkShrink};
}

std::vector<Vector> starting_positions(const Problem& problem, const Location& location,
                                       const std::vector<Vector>& starts, const Stream& stream) {
  const SamplerSettings& settings = problem.settings.sampler;
  const ParameterSpace& space = problem.space;
  const Positions& draws = location.pilot.positions;
  Random random(stream);
  std::vector<Vector> positions;
  for (size_t chain = 0; chain < settings.chains; ++chain) {
    if (!settings.initial.empty()) {
      const NamedState& initial = settings.initial[chain % settings.initial.size()];
      positions.push_back(space.position(space.named_state(initial, "sampler.initial")));
    } else if (!starts.empty()) {
      positions.push_back(space.position(starts[chain % starts.size()]));
    } else if (location.outcome == PilotOutcome::kTooNoisy) {
      positions.push_back(space.position(location.pilot.centre));
    } else {
      // Each from its own stretch of the pilot, so that pilots that disagree show in R-hat.
      positions.push_back(
          draws[(chain * draws.size() + random.below(draws.size())) / settings.chains]);
    }
  }
  return positions;
}

}  // namespace

size_t warmup_length(const Problem& problem, const Location& location, const MethodState& state) {
  // Iterations a chain: enough to tune one step size when the pilot's fit serves, and enough for
  // three doubling windows when the proposal must be fitted again.
  constexpr size_t kShortWarmup = 150;
  constexpr size_t kLongWarmup = 1000;
  const SamplerSettings& settings = problem.settings.sampler;
  const bool fitted = !needs_refit(settings, location) && settings.initial.empty() &&
                      settings.proposal != ProposalKind::kRandomWalk;
  const size_t shortest = state.set_size > 0 ? ProposalPolicy::kGuidedWarmup : kShortWarmup;
  return settings.warmup.value_or(fitted ? shortest : kLongWarmup);
}

Ensemble warm_up(const Problem& problem, const Location& location, size_t length,
                 ChainRunner& runner, const Stream& stream) {
  // Above this share of jumps, walks serve only to leave a thin tail. Walks that are shorter by
  // this factor do that better, and do not stray to where the noise was never screened.
  constexpr double kMostlyJumps = 0.5;
  constexpr double kWalkShrinkBesideJumps = 2;
  runner.work().enter("warmup");
  const SamplerSettings& settings = problem.settings.sampler;
  const size_t dimension = problem.space.dimension();
  const bool refits = needs_refit(settings, location) && runner.dynamics().uses_proposal;
  const bool automatic = settings.proposal == ProposalKind::kAuto;
  const std::vector<Vector> positions =
      starting_positions(problem, location, runner.dynamics().starts, stream.child(0));
  const StartingProposal start = starting_proposal(settings.proposal, location.pilot.proposal);
  Adaptation adaptation(runner, {ChainRunner::start(positions), start.proposal},
                        start.smallest_step);
  adaptation.set_independence_share(independence_share(settings.proposal, {}, dimension));
  const auto share = [&](size_t done) {
    return static_cast<double>(done) / static_cast<double>(std::max<size_t>(1, length));
  };
  size_t done = 0;
  for (size_t window = kShortestFittedWindow; refits && done + 2 * window <= length; window *= 2) {
    adaptation.refit(adaptation.run_window(window, share(done), share(done + window)),
                     stream.child(1).child(window));
    done += window;
  }
  const Window last = adaptation.run_window(length - done, share(done), 1);

  // Noise lowers the acceptance of walks and jumps alike, so the quiet pilot judges the fit better.
  const double earned = independence_share(settings.proposal, last.jumps, dimension);
  adaptation.set_independence_share(
      automatic && !refits ? std::max(earned, start.proposal.independence_share) : earned);
  Ensemble ensemble = adaptation.frozen();
  if (ensemble.proposal.independence_share > kMostlyJumps) {
    ensemble.proposal.step /= kWalkShrinkBesideJumps;
  }
  return ensemble;
}

}  // namespace scbd
