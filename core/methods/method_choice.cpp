#include "methods/method_choice.hpp"

#include <cmath>

#include "base/policy.hpp"
#include "locate/surrogate_locate.hpp"
#include "surrogate/fit_error.hpp"
#include "tuning/resampled_selection.hpp"

namespace scbd {
namespace {

// At the best noise, and under a perfect proposal (Pitt and others 2012).
constexpr double kIterationsPerSignedDraw = 4.3;

}  // namespace

bool uses_all_pairs(const Problem& problem) {
  const Settings& settings = problem.settings;
  const BlockSettings& blocks = settings.blocks;
  const bool left_open = blocks.rules.empty() && blocks.block_counts.empty() &&
                         blocks.block_sizes.empty() && blocks.widenings.empty() &&
                         blocks.tents.empty() && blocks.estimators.empty() &&
                         blocks.selection != SelectionOrder::kOrdered;
  const bool direct_checks = settings.screen.repeats || settings.audit.repeats ||
                             settings.audit.max_evaluations ||
                             settings.audit.reference != ReferenceKind::kAuto;
  return left_open && !direct_checks && settings.sampler.method.uses_blocks &&
         settings.sampler.method.corrected && !settings.sampler.refresh &&
         (settings.budget_calls || has_only_a_seed(problem));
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

MethodInfo method_for_budget(const Problem& problem, const Location& location,
                             const SurrogateRounds& rounds, Work& work) {
  const MethodInfo signed_sampler = problem.settings.sampler.method;
  const MethodInfo surrogate = *find_method("surrogate");
  if (!uses_all_pairs(problem)) return signed_sampler;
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
