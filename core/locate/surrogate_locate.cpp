#include "locate/surrogate_locate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "base/bad_setting.hpp"
#include "base/format.hpp"
#include "base/limits.hpp"
#include "base/policy.hpp"
#include "locate/smoothed_search.hpp"
#include "sampler/adaptation.hpp"
#include "surrogate/weight_noise.hpp"
#include "weight/feature_blocks.hpp"

namespace scbd {
namespace {

// The rest of a budget is needed for the fit.
constexpr double kMostBudgetShare = 0.55;
// Calls for locating when no budget says less: the fit is then within about 0.15 sd.
constexpr double kCallsPerRow = 500;
constexpr double kLeastCalls = 1e5;
// The share of a budget for locating, and of that for each round until the posterior settles.
constexpr double kLocatingShare = 0.45;
constexpr double kRoundShare = 0.07;
constexpr size_t kMostSettlingRounds = 16;

double row_count(const Problem& problem) {
  return static_cast<double>(problem.loss.row_layout().observed_count());
}

double locating_calls(const Problem& problem) {
  return std::max(kLeastCalls, kCallsPerRow * row_count(problem));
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
                        (1.5 + std::log(search.smoothing) / done) / kMostBudgetShare;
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
        spent + generation_calls(task, plan) > kMostBudgetShare * (spent + budget.remaining())) {
      if (search.smoothing > SearchPolicy::kNearSmoothing)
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
    double calls = kRoundShare * plan * (enough > 0 ? std::pow(1.3, slow_rounds) : 1);
    if (progress.settled) {
      if (spent > 0.9 * enough) return;
      calls = std::max(calls, enough - spent);
    }
    if (progress.rounds >= kMostSettlingRounds || spent + calls > (1 - kLastShare) * whole) return;
    timed(task.work, on_batch, [&] { going = rounds.advance(calls); });
    task.work.progress(1 - 1.8 / (3.0 + static_cast<double>(progress.rounds)));
  }
}

}  // namespace

double default_surrogate_calls(const Problem& problem) {
  // For the method `surrogate` with no budget: about 0.05 sd.
  constexpr double kDefaultCallsPerRow = 2000;
  return std::max(2 * kLeastCalls, kDefaultCallsPerRow * row_count(problem));
}

void require_enough_calls(const Problem& problem) {
  // Below these, the search alone would take the budget, or the means be off by a whole sd.
  constexpr double kFewestCallsPerParameter = 3000;
  constexpr double kFewestCallsPerRow = 15;
  const size_t dimension = problem.space.dimension();
  const double needed = std::max(kFewestCallsPerParameter * static_cast<double>(dimension + 1),
                                 kFewestCallsPerRow * row_count(problem));
  const std::optional<uint64_t>& limit = problem.settings.budget_calls;
  if (!limit || static_cast<double>(*limit) >= needed) return;
  throw BadSetting(
      "budget.calls",
      fmt::format("{} calls are too few for an honest answer. With {} and {}, at least {:.0f} are "
                  "needed, and about {:.0f} would place the means within a tenth of an sd",
                  *limit, count_of(problem.loss.row_layout().observed_count(), "row"),
                  count_of(dimension, "parameter"), needed,
                  std::max(4 * needed, kCallsPerRow * row_count(problem))));
}

Location surrogate_location(const Problem& problem, const SurrogateRounds& rounds,
                            const SurrogateProgress& progress) {
  // The autocorrelation time that it leaves, with no noise in the weight.
  constexpr double kIterationsPerDraw = 1.15;
  constexpr size_t kPilotParticles = 1200;
  const Population particles = rounds.posterior(kPilotParticles);
  const Vector heights = plus(particles.energies(), -1, particles.log_priors());
  const Vector& best = particles.positions()[std::ranges::min_element(heights) - heights.begin()];
  Location location{.pilot = {.centre = problem.space.state(best),
                              .positions = particles.positions(),
                              .proposal = initial_proposal({spread_of(particles.positions())}),
                              .iterations_per_draw = kIterationsPerDraw},
                    .offset = rounds.surrogate().loss(best),
                    .outcome = progress.settled && !progress.test.contradicts()
                                   ? PilotOutcome::kConverged
                                   : PilotOutcome::kUnconverged};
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

std::optional<Location> locate_with_features(const Problem& problem, SurrogateNeed need,
                                             const SurrogateTask& task,
                                             const std::function<void(double seconds)>& on_batch) {
  // A first smoothing above this marks a needle, which a search on the loss itself would miss.
  constexpr double kNeedleSmoothing = 24;
  SurrogateProgress& progress = task.progress;
  task.work.enter("locate");
  const Budget& budget = task.work.budget();
  // The calls over which the search and the rounds are spread.
  const double plan = std::min(locating_calls(problem) / kLocatingShare,
                               static_cast<double>(budget.spent()) + budget.remaining());
  search_until_near(task, plan, on_batch);
  if (progress.search.best.empty()) {
    if (need != SurrogateNeed::kRequired) return std::nullopt;
    throw RunFailed(
        "the simulator declares nearly every theta that was tried impossible. Narrow the prior to "
        "where it can run.");
  }
  if (need == SurrogateNeed::kOnlyForNeedle && progress.search.first_smoothing <= kNeedleSmoothing)
    return std::nullopt;

  SurrogateRounds rounds(task);
  settle(problem, task, rounds, plan, on_batch);
  if (!progress.settled && need != SurrogateNeed::kRequired) return std::nullopt;
  return surrogate_location(problem, rounds, progress);
}

}  // namespace scbd
