#include "pipeline/stages.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/format.hpp"
#include "base/policy.hpp"
#include "pipeline/beta_search.hpp"
#include "simulations/stored.hpp"

namespace scbd {
namespace {

std::string forecast_text(double calls, double seconds, bool located, bool budgeted) {
  constexpr double kHour = 3600;
  std::string text =
      fmt::format("{}about {} simulator calls in all, and {} more in the simulator.",
                  located ? "The posterior is located. Expect " : "As a first guess, expect ",
                  format_figure(calls, 2), format_duration(std::max(1.0, seconds)));
  if (seconds > kHour && !budgeted) {
    text +=
        " To finish sooner, set budget.calls: the run then fits a surrogate, and states its "
        "error. After an interrupt, --resume with that key keeps the calls already made.";
  }
  return text;
}

}  // namespace

Stages::Stages(Ledger& ledger, Observer& observer)
    : ledger_(ledger),
      problem_(ledger.problem()),
      state_(ledger.state()),
      work_(ledger.work()),
      observer_(observer),
      plan_(make_plan(problem_)),
      stored_(read_stored_simulations(problem_)) {
  Budget& budget = work_.budget();
  budget.set_limit(problem_.settings.budget_calls);
  budget.keep_back(plan_.reserved_calls);
  if (budget.limit()) {
    // Stages plan within the budget. This stops whatever they could not foresee. A likelihood's
    // rounds foresee every call, and may spend the last ones unevenly over the processes.
    const size_t processes =
        plan_.search == SearchKind::kDensityRounds ? 1 : work_.executor().processes();
    work_.before_each_map([loss = problem_.loss, &budget, processes] {
      loss.allow_calls((*budget.limit() - std::min(*budget.limit(), budget.spent())) / processes);
    });
  }
}

void Stages::release_reserve() { work_.budget().keep_back(0); }

SurrogateTask Stages::surrogate_task() {
  if (!state_.surrogate) state_.surrogate = SurrogateProgress{.beta = problem_.beta};
  SurrogateTask task{plain_target(problem_), problem_.settings.seed, *state_.surrogate, work_,
                     [this] { ledger_.commit(); }};
  if (plan_.chooses_beta)
    task.next_beta = beta_step_of_rounds(problem_, state_.surrogate->fit, work_);
  return task;
}

Location Stages::locate_posterior(const EarlyBeta* early_beta) {
  if (plan_.search == SearchKind::kDensityRounds) {
    if (!state_.likelihood) {
      compare_with_simulator(problem_, stored_, work_);
      state_.likelihood.emplace();
    }
    return LikelihoodRounds(problem_, stored_, *state_.likelihood, work_,
                            [this] { ledger_.commit(); })
        .locate([this](double seconds) {
          seconds_per_call_ = seconds;
          forecast(state_.likelihood->planned_calls - static_cast<double>(work_.budget().spent()),
                   false);
        });
  }
  if (plan_.search == SearchKind::kSmoothedKernel && !state_.search_hint) {
    std::optional<Location> found =
        locate_with_features(problem_, plan_.surrogate, surrogate_task(),
                             [this](double seconds) { note_batch(seconds); });
    if (found) return std::move(*found);
    state_.search_hint = state_.surrogate->search.best;
    state_.surrogate.reset();
    ledger_.commit();
  }
  return locate(problem_, work_, early_beta, state_.search_hint.value_or(Vector()));
}

SurrogateRounds* Stages::restore_surrogate() {
  if (!rounds_ && state_.surrogate) rounds_.emplace(surrogate_task());
  return rounds_ ? &*rounds_ : nullptr;
}

double Stages::calls_for_surrogate_method() const {
  const Budget& budget = work_.budget();
  return budget.limit() ? budget.remaining()
                        : default_surrogate_calls(problem_) - static_cast<double>(budget.spent());
}

// The quickest batch has the least of start-up and of the host's own work in it.
void Stages::note_batch(double seconds_per_call) {
  // For the first forecast: a weight's calls a row, at about the beta that the data support.
  constexpr double kUsualWeightCallsPerRow = 5;
  seconds_per_call_ = std::min(seconds_per_call, seconds_per_call_.value_or(HUGE_VAL));
  if (++batches_ != 2) return;
  const SamplerSettings& sampler = problem_.settings.sampler;
  if (sampler.method.needs == Extension::kFeatures) {
    forecast(calls_for_surrogate_method(), false);
  } else if (plan_.surrogate != SurrogateNeed::kOnlyForNeedle) {
    const auto rows = static_cast<double>(problem_.loss.row_layout().observed_count());
    forecast(sampler_cost(sampler, kUsualWeightCallsPerRow * rows, 1).total(sampler), false);
  }
}

void Stages::forecast(double more_calls, bool located) {
  if (!seconds_per_call_) return;
  const Budget& budget = work_.budget();
  const double calls = std::max(0.0, budget.allowance(more_calls));
  observer_.note(forecast_text(static_cast<double>(budget.spent()) + calls,
                               calls * *seconds_per_call_, located, budget.limit().has_value()));
}

MethodInfo Stages::choose_method(LastStage last_stage) {
  const Settings& settings = problem_.settings;
  MethodInfo method = settings.sampler.method;
  // Blocks that an earlier run or `scbd audit` has chosen stay.
  if (plan_.may_drop_blocks && last_stage == LastStage::kSampling && !state_.method.selection &&
      exact_loss_is_cheaper(problem_, *state_.location)) {
    state_.chosen_method = "noiseless";
    return *find_method(state_.chosen_method);
  }
  if (restore_surrogate() == nullptr) return method;
  const MethodInfo* earlier = find_method(state_.chosen_method);
  const bool open = !settings.sampler.method_given && last_stage == LastStage::kSampling;
  // Chains that have begun go on, whatever the budget has become.
  if (open && earlier != nullptr &&
      (state_.chosen_for_calls == settings.budget_calls || state_.method.ensemble)) {
    method = *earlier;
  } else if (open && plan_.method_follows_budget) {
    method = method_for_budget(problem_, *state_.location, *rounds_, work_);
  }
  if (earlier != nullptr && !(*earlier == method)) {
    // The simulations carry over from one method to the other, and nothing else does.
    state_.method = {.draws = {.names = problem_.space.names()}};
    *state_.location = surrogate_location(problem_, *rounds_, rounds_->progress());
  }
  state_.chosen_method = method.name;
  state_.chosen_for_calls = settings.budget_calls;
  if (last_stage != LastStage::kSampling) return method;

  if (method.needs == Extension::kFeatures) {
    forecast(calls_for_surrogate_method(), true);
  } else if (plan_.all_pairs && !state_.method.selection) {
    const SamplerCost cost = predicted_sampler_cost(problem_, *state_.location, *rounds_);
    if (cost.affordable_ess(work_.budget().remaining()) < VerdictPolicy::kUnsoundEss) {
      const auto spent = static_cast<double>(work_.budget().spent());
      throw RunFailed(fmt::format(
          "budget.calls is too small for the method scbd, which needs about {} calls for a first "
          "result and {} for its target. Raise it, or leave sampler.method out so that a surrogate "
          "answers; --resume keeps the calls already made.",
          format_figure(
              spent + cost.before_sampling + VerdictPolicy::kLowEss * cost.per_effective_draw, 2),
          format_figure(spent + cost.total(settings.sampler), 2)));
    }
    forecast(cost.total(settings.sampler), true);
  }
  return method;
}

}  // namespace scbd
