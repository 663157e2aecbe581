#include "methods/chain_sampling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/policy.hpp"
#include "methods/warmup.hpp"
#include "runtime/features.hpp"
#include "tuning/watch.hpp"

namespace scbd {
namespace {

// A refit drops the draws so far, so it pays only while they are under a third of those needed.
constexpr double kRefitShortfall = 3;
constexpr size_t kMostRefits = 2;
constexpr size_t kDrawsForRefit = 6000;

// Zero when a parameter has none.
double smallest_ess_of(const std::vector<Precision>& precisions) {
  double smallest = HUGE_VAL;
  for (const Precision& one : precisions) smallest = std::min(smallest, one.ess > 0 ? one.ess : 0);
  return smallest;
}

class Sampling {
 public:
  Sampling(MethodRun& run, ChainRunner& runner)
      : run_(run),
        runner_(runner),
        state_(run.state),
        settings_(run.problem.settings.sampler),
        executor_(run.work.executor()),
        limit_(settings_.draws.value_or(settings_.max_draws)),
        expected_(limit_) {}

  SamplingEnd finish(const ChainWatch& watch) {
    // The share of a variance in negative draws at which a run starts again. Each such share stands
    // for twice as much mass that lucky weights added and the signs must cancel.
    constexpr double kRestartTailShare = 0.01;
    run_.work.enter("sampling");
    if (state_.next_review == 0) state_.next_review = affordable(first_review());
    if (state_.next_review == 0) throw OutOfCalls();
    if (!settings_.draws) expected_ = std::min(limit_, 2 * state_.next_review);
    while (true) {
      if (watch.check_proposal && !state_.proposal_checked) {
        state_.restart_reason = watch.check_proposal(state_.ensemble->proposal);
        state_.proposal_checked = true;
        run_.commit();
        if (state_.restart_reason) return {state_.restart_reason};
        run_.work.enter("sampling");
      }
      advance_to(std::min(state_.next_review, limit_));
      const std::vector<ChainReport> chains = chain_reports(state_.ensemble->chains, state_.draws);
      SamplingEnd end;
      const bool may_stop = watch.stop_for_noise && can_afford_restart(run_.work.budget());
      if (may_stop) {
        end.restart_reason =
            noise_symptom(chains, length() * settings_.thin, run_.problem.settings.screen.q0);
      }
      if (end.restart_reason) return end;
      if (review(end.posterior)) {
        // A run of fixed length only warns, so that it stays the start of any longer one.
        if (may_stop && !settings_.draws)
          end.restart_reason = noisy_tail(state_.draws, kRestartTailShare);
        return end;
      }
    }
  }

 private:
  [[nodiscard]] size_t length() const {
    return state_.draws.chains.empty() ? 0 : state_.draws.chains.front().size();
  }

  [[nodiscard]] size_t first_review() const {
    // Draws a chain before the first review of a run of fixed length, and of one with a target ESS.
    // An ESS and a split R-hat mean little on fewer.
    constexpr size_t kFirstReview = 500;
    constexpr size_t kShortestRun = 200;
    const double each = std::ceil(settings_.target_ess / static_cast<double>(settings_.chains));
    return settings_.draws ? kFirstReview : std::max(kShortestRun, static_cast<size_t>(each));
  }

  // The length, up to `wanted`, that the budget allows. It is fixed at each review, where the calls
  // so far do not depend on the clock.
  [[nodiscard]] size_t affordable(size_t wanted) const {
    // Of the calls that are left, the most that one stretch of sampling plans to spend.
    constexpr double kPlannedBudgetShare = 0.8;
    const double each =
        runner_.dynamics().calls_per_step * static_cast<double>(settings_.chains * settings_.thin);
    // One dear step more, and a margin for failures that are drawn again.
    const double more = kPlannedBudgetShare * run_.work.budget().remaining() / each -
                        runner_.dynamics().dearest_step;
    if (!(each > 0) || more >= static_cast<double>(wanted - length())) return wanted;
    return length() + static_cast<size_t>(std::max(0.0, more));
  }

  // Segments are sized by the clock. The draws do not depend on where they end.
  [[nodiscard]] size_t segment_length() const {
    // Progress and checkpoints come between segments. The draws do not depend on where these end.
    constexpr double kSegmentSeconds = 0.25;
    constexpr double kLongestSegment = 1e5;
    const double seconds = std::min(
        kSegmentSeconds, run_.problem.settings.checkpoint_seconds.value_or(kSegmentSeconds));
    const size_t turns = (settings_.chains + executor_.workers() - 1) / executor_.workers();
    const double each =
        runner_.seconds_per_iteration() * static_cast<double>(turns * settings_.thin);
    return each > 0 ? static_cast<size_t>(std::clamp(seconds / each, 1.0, kLongestSegment)) : 1;
  }

  void advance_to(size_t goal) {
    while (length() < goal) {
      runner_.advance(
          state_.ensemble->proposal,
          {.draws = std::min(segment_length(), goal - length()), .thin = settings_.thin},
          state_.ensemble->chains, state_.draws.chains);
      run_.commit();
      const auto done = static_cast<double>(length());
      run_.work.progress(done / static_cast<double>(expected_),
                         ess_per_draw_ > 0 ? std::optional(ess_per_draw_ * done) : std::nullopt);
    }
  }

  [[nodiscard]] std::vector<Precision> precisions() const {
    std::vector<Precision> each(state_.draws.names.size());
    executor_.for_each(each.size(), [&](size_t j) { each[j] = precision(state_.draws, j); });
    return each;
  }

  [[nodiscard]] std::vector<ParameterSummary> summaries(const std::vector<Precision>& known) const {
    std::vector<ParameterSummary> posterior(known.size());
    executor_.for_each(known.size(),
                       [&](size_t j) { posterior[j] = summarise(state_.draws, j, known[j]); });
    return posterior;
  }

  [[nodiscard]] bool hopeless() const {
    // A chain that has spent this long, and half its run, in one state will not come back.
    constexpr uint64_t kHopelessRejectionRun = 5000;
    return !settings_.draws && std::ranges::any_of(state_.ensemble->chains, [&](const auto& chain) {
      return chain.rejection_run >=
             std::max<uint64_t>(kHopelessRejectionRun, length() * settings_.thin / 2);
    });
  }

  // Speed alone never justifies dropping draws that the user has been given.
  [[nodiscard]] bool proposal_is_thin(double ess) const {
    // Jumps that are accepted at a rate a need about 2 / a iterations for an effective draw. Five
    // times that means that chains linger where the proposal is thin.
    constexpr double kThinProposalIterations = 10;
    MoveCount jumps;
    for (const ChainState& chain : state_.ensemble->chains) jumps += chain.counts.jumps;
    const auto iterations = static_cast<double>(state_.draws.size() * settings_.thin);
    return !state_.delivered && state_.refits < kMostRefits && jumps.accepted > 0 &&
           kRefitShortfall * ess < settings_.target_ess &&
           iterations / ess > kThinProposalIterations / jumps.rate();
  }

  // The draws so far become warm-up: kept draws come from one frozen proposal.
  void refit() {
    const ParameterSpace& space = run_.problem.space;
    const size_t gap = 1 + state_.draws.size() / kDrawsForRefit;
    Vector log_densities;
    for (const ChainDraws& chain : state_.draws.chains) {
      for (size_t i = 0; i < chain.size(); i += gap) log_densities.push_back(chain.log_density[i]);
    }
    Proposal& proposal = state_.ensemble->proposal;
    proposal.mixture = thicken_tails(
        proposal.mixture, positions_of(state_.draws, space, gap), log_densities, proposal.spread,
        Stream(run_.problem.settings.seed, Purpose::kStates).child(++state_.refits));
    run_.events.push_back(fmt::format(
        "The first {} draws a chain mixed slowly, so they were used to refit the proposal, and "
        "dropped.",
        length()));
    for (ChainState& chain : state_.ensemble->chains) {
      chain.counts = {};
      chain.rejection_run = 0;
    }
    state_.draws.chains.clear();
    state_.proposal_checked = false;
    state_.draws_at_last_audit = 0;
    state_.next_review = affordable(first_review());
    ess_per_draw_ = 0;
  }

  // True, with the posterior, when there are enough draws. Otherwise sets the next review.
  bool review(std::vector<ParameterSummary>& posterior) {
    // The next review comes where the target ESS is due, with a margin for the ESS's own noise...
    constexpr double kEssMargin = 1.03;
    // ...or this much later when only R-hat is lacking...
    constexpr double kGrowthForRhat = 1.5;
    // ...within these factors: a review costs a pass over all draws, and an early ESS is rough.
    constexpr double kLeastGrowth = 1.05;
    constexpr double kMostGrowth = 4;
    // Beside steps of this many calls a review costs nothing, so it comes sooner.
    constexpr double kDearStepCalls = 200;
    constexpr double kMostDearGrowth = 1.3;
    const std::vector<Precision> known = precisions();
    if (length() >= limit_ || hopeless() || affordable(length() + 1) == length()) {
      posterior = summaries(known);
      return true;
    }
    const auto done = static_cast<double>(length());
    const double ess = smallest_ess_of(known);
    ess_per_draw_ = ess / done;
    double growth = 2;
    if (!settings_.draws) {
      if (proposal_is_thin(ess) && can_afford_restart(run_.work.budget())) {
        refit();
        return false;
      }
      growth = kEssMargin * settings_.target_ess / ess;
      if (ess >= settings_.target_ess) {
        posterior = summaries(known);
        const auto mixed = [](const ParameterSummary& one) {
          return one.rhat < VerdictPolicy::kGoodRhat;
        };
        if (std::ranges::all_of(posterior, mixed)) return true;
        growth = kGrowthForRhat;
      }
      expected_ = static_cast<size_t>(std::min(static_cast<double>(limit_), done * growth));
    }
    const bool dear = !settings_.draws && runner_.dynamics().calls_per_step > kDearStepCalls;
    growth = std::clamp(growth, kLeastGrowth, dear ? kMostDearGrowth : kMostGrowth);
    state_.next_review = affordable(static_cast<size_t>(std::ceil(done * growth)));
    return false;
  }

  MethodRun& run_;
  ChainRunner& runner_;
  MethodState& state_;
  const SamplerSettings& settings_;
  Executor& executor_;
  size_t limit_;
  size_t expected_;  // The final length, for progress.
  double ess_per_draw_ = 0;
};

}  // namespace

Positions positions_of(const Draws& draws, const ParameterSpace& space, size_t gap) {
  const size_t dimension = space.dimension();
  Positions positions;
  for (const ChainDraws& chain : draws.chains) {
    for (size_t i = 0; i < chain.size(); i += gap) {
      positions.push_back(
          space.position(std::span(chain.values).subspan(i * dimension, dimension)));
    }
  }
  return positions;
}

SamplingEnd sample_chains(MethodRun& run, Dynamics dynamics, const ChainWatch& watch) {
  const Stream stream =
      Stream(run.problem.settings.seed, Purpose::kChains).child(run.state.attempt);
  ChainRunner runner(run.target, std::move(dynamics), stream.child(0), run.work);
  if (!run.state.ensemble) {
    run.state.ensemble =
        warm_up(run.problem, run.location, warmup_length(run.problem, run.location, run.state),
                runner, stream.child(1));
    run.commit();
  }
  return Sampling(run, runner).finish(watch);
}

void report_chains(const Problem& problem, const Location& location, const MethodState& state,
                   MethodReport& report) {
  if (!state.ensemble) return;
  SamplerReport& sampler = report.sampler;
  sampler.warmup = warmup_length(problem, location, state);
  sampler.independence_share = state.ensemble->proposal.independence_share;
  sampler.proposal = sampler.independence_share > 0 ? "independence" : "random-walk";
  report.chains = chain_reports(state.ensemble->chains, state.draws);
}

}  // namespace scbd
