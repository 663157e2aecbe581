#include "locate/surrogate_locate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "base/bad_setting.hpp"
#include "base/format.hpp"
#include "base/limits.hpp"
#include "locate/smoothed_search.hpp"
#include "sampler/adaptation.hpp"
#include "surrogate/weight_noise.hpp"
#include "tuning/policy/pilot.hpp"
#include "tuning/policy/surrogate.hpp"
#include "weight/feature_blocks.hpp"

namespace scbd {
namespace {

double row_count(const Problem& problem) {
  return static_cast<double>(problem.loss.row_layout().observed_count());
}

double locating_calls(const Problem& problem) {
  return std::max(RoundPolicy::kLeastCalls, RoundPolicy::kCallsPerRow * row_count(problem));
}

bool needs_surrogate(const Problem& problem) {
  return problem.settings.budget_calls ||
         problem.settings.sampler.method.needs == Extension::kFeatures;
}

// Cross pairs, which every stage can evaluate, with as little noise as a pilot's.
Candidate quiet_cross_blocks(const Problem& problem, const Surrogate& surrogate,
                             const Positions& draws, double beta) {
  const double rows = rows_for_variance(surrogate, draws, beta, PilotPolicy::kTargetTau2);
  const double size = std::clamp(rows / (2 * PilotPolicy::kBlockCount), 2.0,
                                 static_cast<double>(limits::kBlockSize));
  return {{.rule = independent_rule(*problem.registry),
           .size = static_cast<size_t>(size),
           .estimator =
               problem.loss.offers(Extension::kCross) ? Estimator::kCross : Estimator::kPointwise},
          PilotPolicy::kBlockCount};
}

// Runs one batch, and tells how long its calls took.
template <class Batch>
void timed(const Work& work, const std::function<void(double)>& on_batch, Batch batch) {
  const auto began = std::chrono::steady_clock::now();
  const uint64_t before = work.budget().spent();
  batch();
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - began;
  if (work.budget().spent() > before) {
    on_batch(seconds.count() / static_cast<double>(work.budget().spent() - before));
  }
}

[[noreturn]] void fail_for_unfinished_search(const SmoothedSearchState& search,
                                             const Budget& budget) {
  // The calls grow with the log of the distance that has been closed.
  const double done = std::log(std::max(1.5, search.first_smoothing / search.smoothing));
  const double needed = static_cast<double>(budget.spent()) *
                        (1.5 + std::log(search.smoothing) / done) /
                        SmoothedSearchPolicy::kMostBudgetShare;
  throw RunFailed(fmt::format(
      "after {} calls the simulations are still far from the data, since the prior is much wider "
      "than the posterior. Narrow the prior, or --resume with budget.calls of about {}.",
      format_count(static_cast<double>(budget.spent())), format_figure(needed, 2)));
}

void search_until_near(const SurrogateTask& task, double plan,
                       const std::function<void(double)>& on_batch) {
  SmoothedSearchState& search = task.progress.search;
  const Budget& budget = task.work.budget();
  while (!search.finished) {
    const auto spent = static_cast<double>(budget.spent());
    if (search.smoothing > 0 &&
        spent + generation_calls(task, plan) >
            SmoothedSearchPolicy::kMostBudgetShare * (spent + budget.remaining())) {
      if (search.smoothing > SmoothedSearchPolicy::kNearSmoothing)
        fail_for_unfinished_search(search, budget);
      search.finished = true;
    } else {
      timed(task.work, on_batch, [&] { advance_search(task, plan); });
    }
    task.commit();
    task.work.progress(0.4 - 1.2 / (3.0 + static_cast<double>(search.generations)));
  }
}

// With a small budget it stops as soon as the posterior has settled, or must, so that the method
// can spread the rest.
void settle(const Problem& problem, const SurrogateTask& task, SurrogateRounds& rounds, double plan,
            const std::function<void(double)>& on_batch) {
  constexpr double kLastShare = 0.25;
  constexpr size_t kRoundsOfOneSize = 5;
  const SurrogateProgress& progress = task.progress;
  const Budget& budget = task.work.budget();
  const double enough = budget.limit() && plan >= static_cast<double>(*budget.limit()) / 2
                            ? 0
                            : locating_calls(problem);
  for (bool going = true; going;) {
    const auto spent = static_cast<double>(budget.spent());
    const double whole = spent + budget.remaining();
    const size_t slow_rounds = std::max(progress.rounds, kRoundsOfOneSize) - kRoundsOfOneSize;
    double calls = RoundPolicy::kRoundShare * plan * (enough > 0 ? std::pow(1.3, slow_rounds) : 1);
    if (progress.settled) {
      if (spent > 0.9 * enough) return;
      calls = std::max(calls, enough - spent);
    }
    if (progress.rounds >= RoundPolicy::kMostSettlingRounds ||
        spent + calls > (1 - kLastShare) * whole)
      return;
    timed(task.work, on_batch, [&] { going = rounds.advance(calls); });
    task.work.progress(1 - 1.8 / (3.0 + static_cast<double>(progress.rounds)));
  }
}

Location locate_from_best(const Problem& problem, const SurrogateTask& task,
                          const EarlyBeta* early_beta) {
  SurrogateProgress& progress = task.progress;
  if (!progress.set_aside) {
    progress = {.search = progress.search, .beta = progress.beta, .set_aside = true};
    task.commit();
  }
  // The general search takes its hints from where the chains are to start.
  Problem hinted = problem;
  if (!progress.search.best.empty()) {
    const Vector best = problem.space.state(progress.search.best);
    NamedState& hint = hinted.settings.sampler.initial.emplace_back();
    for (size_t j = 0; j < best.size(); ++j) hint[problem.space.names()[j]] = best[j];
  }
  return locate(hinted, task.work, early_beta);
}

}  // namespace

bool searches_with_features(const Problem& problem) {
  for (size_t j = 0; j < problem.space.dimension(); ++j) {
    if (!problem.space.prior(j).proper()) return false;
  }
  return problem.loss.offers(Extension::kFeatures) &&
         (needs_surrogate(problem) || !problem.settings.loss.simulator.empty());
}

bool has_only_a_seed(const Problem& problem) {
  return problem.loss.info().seeded ||
         problem.loss.row_layout().input_count > RoundPolicy::kMostInputsForRules;
}

double surrogate_plan(const Problem& problem, const Budget& budget) {
  return std::min(locating_calls(problem) / RoundPolicy::kLocatingShare,
                  static_cast<double>(budget.spent()) + budget.remaining());
}

double default_surrogate_calls(const Problem& problem) {
  return std::max(2 * RoundPolicy::kLeastCalls,
                  RoundPolicy::kDefaultCallsPerRow * row_count(problem));
}

void require_enough_calls(const Problem& problem, const Budget& budget) {
  const size_t dimension = problem.space.dimension();
  const double needed =
      std::max(RoundPolicy::kFewestCallsPerParameter * static_cast<double>(dimension + 1),
               RoundPolicy::kFewestCallsPerRow * row_count(problem));
  if (!budget.limit() || static_cast<double>(*budget.limit()) >= needed) return;
  throw BadSetting(
      "budget.calls",
      fmt::format("{} calls are too few for an honest answer. With {} and {}, at least {:.0f} are "
                  "needed, and about {:.0f} would place the means within a tenth of an sd",
                  *budget.limit(), count_of(problem.loss.row_layout().observed_count(), "row"),
                  count_of(dimension, "parameter"), needed,
                  std::max(4 * needed, RoundPolicy::kCallsPerRow * row_count(problem))));
}

Location surrogate_location(const Problem& problem, const SurrogateRounds& rounds,
                            const SurrogateProgress& progress) {
  constexpr size_t kPilotParticles = 1200;
  const Population particles = rounds.posterior(kPilotParticles);
  const Vector heights = plus(particles.energies(), -1, particles.log_priors());
  const Vector& best = particles.positions()[std::ranges::min_element(heights) - heights.begin()];
  Location location{.pilot = {.centre = problem.space.state(best),
                              .positions = particles.positions(),
                              .proposal = initial_proposal({spread_of(particles.positions())}),
                              .iterations_per_draw = GuidePolicy::kIterationsPerDraw},
                    .offset = rounds.surrogate().loss(best),
                    .outcome = progress.settled && !progress.test.contradicts()
                                   ? PilotOutcome::kConverged
                                   : PilotOutcome::kUnconverged,
                    .by_surrogate = true};
  Random random(Stream(problem.settings.seed, Purpose::kSurrogate).child(2));
  shuffle_positions(location.pilot.positions, random);
  Proposal& proposal = location.pilot.proposal;
  proposal.mixture =
      fit_mixture(location.pilot.positions, kPilotParticles / 2.0, proposal.spread,
                  particles.mixture(), Stream(problem.settings.seed, Purpose::kPilot));
  proposal.independence_share = independence_share(ProposalKind::kIndependence, {}, best.size());
  location.pilot.quiet_blocks =
      quiet_cross_blocks(problem, rounds.surrogate(), location.pilot.positions, progress.beta);
  return location;
}

Location locate_with_features(const Problem& problem, const SurrogateTask& task,
                              const EarlyBeta* early_beta,
                              const std::function<void(double seconds)>& on_batch) {
  SurrogateProgress& progress = task.progress;
  task.work.enter("locate");
  const double plan = surrogate_plan(problem, task.work.budget());
  search_until_near(task, plan, on_batch);
  if (progress.search.best.empty()) {
    if (!needs_surrogate(problem)) return locate_from_best(problem, task, early_beta);
    throw RunFailed(
        "the simulator declares nearly every theta that was tried impossible. Narrow the prior to "
        "where it can run.");
  }
  // With few inputs, block rules make the general search cheap, unless it must find a needle.
  const bool wanted = needs_surrogate(problem) || has_only_a_seed(problem) ||
                      progress.search.first_smoothing > SmoothedSearchPolicy::kNeedleSmoothing;
  if (!wanted || progress.set_aside) return locate_from_best(problem, task, early_beta);

  SurrogateRounds rounds(task);
  settle(problem, task, rounds, plan, on_batch);
  if (!progress.settled && !needs_surrogate(problem))
    return locate_from_best(problem, task, early_beta);
  return surrogate_location(problem, rounds, progress);
}

}  // namespace scbd
