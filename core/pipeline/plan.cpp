#include "pipeline/plan.hpp"

#include <algorithm>
#include <cmath>

#include "base/bad_setting.hpp"
#include "base/policy.hpp"
#include "likelihood/likelihood_budget.hpp"
#include "locate/families.hpp"
#include "surrogate/fit_error.hpp"
#include "tuning/pool_race.hpp"

namespace scbd {
namespace {

// At the best noise, and under a perfect proposal (Pitt and others 2012).
constexpr double kIterationsPerSignedDraw = 4.3;

// For the check of fit and the predictive rows.
uint64_t reserved_calls(const Problem& problem) {
  // Kept back from a budget for the check of fit, which gains little from more than this a row.
  constexpr double kReservedShare = 0.05;
  constexpr double kLeastReserve = 2000;
  constexpr double kMostReservePerRow = 20;
  if (!problem.settings.budget_calls || !problem.loss.offers(Extension::kRows)) return 0;
  const auto rows = static_cast<double>(problem.loss.row_layout().observed_count());
  const double share = kReservedShare * static_cast<double>(*problem.settings.budget_calls);
  return static_cast<uint64_t>(kLeastReserve +
                               std::clamp(share - kLeastReserve, 0.0, kMostReservePerRow * rows));
}

// Whether blocks can do no better than independent points.
bool has_only_a_seed(const Loss& loss) {
  // With more inputs than this, no block rule does much better.
  constexpr size_t kMostInputsForRules = 16;
  return loss.info().seeded || loss.row_layout().input_count > kMostInputsForRules;
}

// A run file that says how to choose or check blocks gets what it says.
bool leaves_blocks_open(const Settings& settings) {
  const BlockSettings& blocks = settings.blocks;
  const bool left_open = blocks.rules.empty() && blocks.block_counts.empty() &&
                         blocks.block_sizes.empty() && blocks.widenings.empty() &&
                         blocks.tents.empty() && blocks.estimators.empty() &&
                         blocks.selection != SelectionOrder::kOrdered;
  const bool direct_checks = settings.screen.repeats || settings.audit.repeats ||
                             settings.audit.max_evaluations ||
                             settings.audit.reference != ReferenceKind::kAuto;
  return left_open && !direct_checks && settings.sampler.method.uses_blocks &&
         settings.sampler.method.corrected && !settings.sampler.refresh;
}

}  // namespace

Plan make_plan(const Problem& problem) {
  const Settings& settings = problem.settings;
  Plan plan{.chooses_beta = problem.beta_source == BetaSource::kData,
            .reserved_calls = reserved_calls(problem)};
  if (settings.sampler.method.uses_density()) {
    require_enough_for_likelihood(problem);
    plan.search = SearchKind::kDensityRounds;
    return plan;
  }
  plan.may_drop_blocks = !settings.sampler.method_given && leaves_blocks_open(settings) &&
                         problem.calls_of_exact_loss();
  if (!problem.loss.offers(Extension::kFeatures)) return plan;
  const bool named = settings.sampler.method.needs == Extension::kFeatures;
  plan.surrogate = named || settings.budget_calls  ? SurrogateNeed::kRequired
                   : has_only_a_seed(problem.loss) ? SurrogateNeed::kWanted
                                                   : SurrogateNeed::kOnlyForNeedle;
  plan.all_pairs = plan.surrogate != SurrogateNeed::kOnlyForNeedle && leaves_blocks_open(settings);
  plan.method_follows_budget =
      plan.all_pairs && settings.budget_calls && !settings.sampler.method_given;
  if (!problem.space.proper()) {
    if (!named) return plan;
    throw BadSetting(
        "prior",
        "the method surrogate starts from draws of the prior, so every prior must be proper");
  }
  if (plan.surrogate == SurrogateNeed::kRequired || !settings.loss.simulator.empty()) {
    require_enough_calls(problem);
    plan.search = SearchKind::kSmoothedKernel;
  }
  return plan;
}

double SamplerCost::total(const SamplerSettings& settings) const {
  const double ess = settings.draws
                         ? static_cast<double>(*settings.draws * settings.chains * settings.thin) /
                               kIterationsPerSignedDraw
                         : settings.target_ess;
  return before_sampling + ess * per_effective_draw;
}

SamplerCost sampler_cost(const SamplerSettings& settings, double weight_rows,
                         double calls_per_row) {
  const auto warmup = static_cast<double>(settings.chains *
                                          settings.warmup.value_or(ProposalPolicy::kGuidedWarmup));
  return {calls_per_row * (predicted_selection_rows(weight_rows) + warmup * weight_rows),
          calls_per_row * weight_rows * kIterationsPerSignedDraw};
}

SamplerCost predicted_sampler_cost(const Problem& problem, const Location& location,
                                   const SurrogateRounds& rounds) {
  const SurrogateProgress& progress = rounds.progress();
  return sampler_cost(
      problem.settings.sampler,
      predicted_weight_rows(rounds.surrogate(), location.pilot.positions, progress.beta),
      calls_per_row(progress.fit.states));
}

// The pilot's blocks are about twice as large as the best, whose noise then costs four times the
// steps. Control variates serve only the peak that they were prepared at.
bool exact_loss_is_cheaper(const Problem& problem, const Location& location) {
  if (problem.loss.offers(Extension::kPrepare) && location.search.peaks.size() > 1) return true;
  return weight_price(plain_target(problem), location.pilot.quiet_blocks) >=
         static_cast<double>(*problem.calls_of_exact_loss());
}

MethodInfo method_for_budget(const Problem& problem, const Location& location,
                             const SurrogateRounds& rounds, Work& work) {
  const MethodInfo signed_sampler = problem.settings.sampler.method;
  const MethodInfo surrogate = *find_method("surrogate");
  const SamplerCost cost = predicted_sampler_cost(problem, location, rounds);
  const double left = work.budget().remaining();
  const double ess = cost.affordable_ess(left);
  // Either would reach the target, and the signed sampler assumes no smoothness.
  if (cost.total(problem.settings.sampler) <= left) return signed_sampler;
  if (ess < VerdictPolicy::kLowEss) return surrogate;
  if (location.outcome != PilotOutcome::kConverged) return signed_sampler;

  const auto spent = static_cast<double>(work.budget().spent());
  const double error =
      fit_error(problem.space, rounds.surrogate(), location.pilot.positions, rounds.progress().beta,
                Stream(problem.settings.seed, Purpose::kSurrogate).child(4), work.executor())
          .largest();
  return error * std::pow(spent / (spent + left), SurrogatePolicy::kErrorExponent) <
                 1 / std::sqrt(ess)
             ? surrogate
             : signed_sampler;
}

}  // namespace scbd
