#include "pipeline/run.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "diagnostics/data_findings.hpp"
#include "diagnostics/diagnosis.hpp"
#include "diagnostics/failures.hpp"
#include "diagnostics/group_findings.hpp"
#include "diagnostics/prior_bounds.hpp"
#include "diagnostics/shape_check.hpp"
#include "locate/starts.hpp"
#include "pipeline/beta_search.hpp"
#include "pipeline/ledger.hpp"
#include "pipeline/posterior_checks.hpp"
#include "pipeline/result_tables.hpp"
#include "pipeline/stages.hpp"
#include "preflight/extension_check.hpp"
#include "preflight/preflight.hpp"
#include "preflight/replay.hpp"
#include "runtime/features.hpp"

namespace scbd {
namespace {

// Each step first looks whether the state has it already, so a resumed run takes the same path.
class Run {
 public:
  Run(const Problem& problem, const RunOptions& options, Executor& executor, Observer& observer)
      : problem_(problem),
        last_stage_(options.last_stage),
        earlier_result_(options.earlier_result),
        observer_(observer),
        ledger_(problem_, options, executor, observer),
        state_(ledger_.state()),
        work_(ledger_.work()),
        stages_(ledger_, observer) {
    adopt_chosen_beta(state_, problem_);
  }

  RunOutput complete() {
    ledger_.announce(problem_.warnings);
    if (!state_.location) {
      if (!state_.simulator_warnings) {
        std::vector<Warning> doubts = check_simulator(problem_, work_);
        std::vector<Vector> states = suggested_states(problem_);
        states.push_back(problem_.space.state(prior_centre(problem_.space)));
        state_.calls_to_replay = record_calls(problem_, states, work_);
        state_.simulator_warnings = std::move(doubts);
        ledger_.commit();
      }
      ledger_.announce(*state_.simulator_warnings);
      state_.location = stages_.plan().chooses_beta
                            ? locate_and_choose_beta(problem_, stages_, state_, work_)
                            : stages_.locate_posterior();
      state_.location_unchecked = true;
      ledger_.commit();
    }
    if (state_.location_unchecked) check_location();
    ledger_.announce(state_.location->warnings);
    const std::vector<ParameterSummary> posterior = sample();
    adopt_chosen_beta(state_, problem_);
    stages_.release_reserve();
    return finish(posterior);
  }

  // A run that its first checks refuse has nothing to keep, and leaves its folder free.
  void save_after(const std::exception& error) {
    const bool refused = dynamic_cast<const Cancelled*>(&error) == nullptr;
    if (refused && !state_.simulator_warnings && !state_.location)
      return ledger_.save_result_alone();
    if (dynamic_cast<const OutOfCalls*>(&error) != nullptr) ledger_.charge_cut_calls();
    ledger_.save();
  }

 private:
  void check_location() {
    constexpr size_t kMostReplayedStates = 6;
    const size_t replayed = problem_.loss.is_series() ? 1 : kMostReplayedStates;
    adopt_chosen_beta(state_, problem_);
    Location& location = *state_.location;
    const SurrogateRounds* rounds = stages_.restore_surrogate();
    const std::vector<Warning> doubts = check_extensions(
        problem_, location, rounds != nullptr ? &rounds->surrogate().basis() : nullptr, work_);
    std::vector<Vector> states;
    const Positions& draws = location.pilot.positions;
    for (size_t k = 0; k < replayed; ++k) {
      states.push_back(problem_.space.state(draws[k * draws.size() / replayed]));
    }
    for (StoredCall& call : record_calls(problem_, states, work_)) {
      state_.calls_to_replay.push_back(std::move(call));
    }
    for (const Warning& doubt : doubts) {
      if (doubt.finding.severity == Severity::kNote) {
        state_.events.push_back(doubt.message);
      } else {
        location.warnings.push_back(doubt);
      }
    }
    state_.location_unchecked = false;
    ledger_.commit();
  }

  std::vector<ParameterSummary> sample() {
    const MethodInfo method = stages_.choose_method(last_stage_);
    MethodRun lent{
        .problem = problem_,
        .target = located_target(problem_, *state_.location),
        .last_stage = last_stage_,
        .work = work_,
        .location = *state_.location,
        .state = state_.method,
        .events = state_.events,
        .commit = [this] { ledger_.commit(); },
        .announce = [this](const std::vector<Warning>& warnings) { ledger_.announce(warnings); },
        .rounds = stages_.restore_surrogate(),
        .likelihood = state_.likelihood ? &*state_.likelihood : nullptr,
        .stored = &stages_.stored(),
        .note = [this](std::string_view text) { observer_.note(text); },
        .all_pairs = stages_.plan().all_pairs};
    return implementation_of(method).sample(lent);
  }

  void diagnose(DrawModes modes, Result& result) {
    const ParameterSpace& space = problem_.space;
    const auto warn = [&](const std::vector<Warning>& found) {
      result.warnings.insert(result.warnings.end(), found.begin(), found.end());
    };
    if (state_.method.likelihood) {
      result.groups = std::move(state_.method.likelihood->groups);
      result.tables = std::move(state_.method.likelihood->tables);
    }
    add_tables(problem_, result);
    if (earlier_result_ != nullptr) keep_earlier_checks(problem_, *earlier_result_, result);
    result.priors.resize(result.names.size());
    for (const size_t j : problem_.groups.common) {
      if (!space.ordered(j)) result.priors[problem_.groups.place_of(j, 0)] = space.prior(j);
    }
    warn(far_output_warnings(problem_.far_outputs, result));
    warn(prior_bound_warnings(problem_, result));
    warn(data_check_warnings(result));
    if (result.groups) return warn(judge_groups(problem_, result));
    warn(sampling_warnings(problem_, result, state_.method.draws));
    describe_shape(problem_, *state_.location, state_.method, std::move(modes), result);
  }

  RunOutput finish(const std::vector<ParameterSummary>& posterior) {
    DataChecks checks;
    // They are found by the first step that needs them, so that their time is not the sampler's.
    std::optional<DrawModes> found;
    const auto modes = [&]() -> DrawModes& {
      if (found) return *found;
      return found.emplace(problem_.groups.exist() ? DrawModes()
                                                   : find_draw_modes(problem_, *state_.location,
                                                                     state_.method, posterior));
    };
    if (!posterior.empty()) {
      checks = check_posterior(ledger_, stages_.restore_surrogate(), modes, posterior);
      work_.enter("sampling");
    }
    Result result = ledger_.result();
    result.finished = true;
    if (const auto& doubts = state_.simulator_warnings) {
      result.warnings.insert(result.warnings.begin(), doubts->begin(), doubts->end());
    }
    result.posterior = posterior;
    result.checks = std::move(checks);
    if (!result.posterior.empty()) {
      diagnose(std::move(modes()), result);
      if (const Cost cost = stage_cost(result, "sampling").counts; cost.impossible > 0) {
        result.events.push_back(fmt::format(
            "The loss declared {} of {} proposals impossible; the posterior has no mass there.",
            cost.impossible, cost.weights));
      }
    }
    describe_failures(problem_.loss.info().names, result);
    ledger_.announce(result.warnings);
    CheckpointSections checkpoint = ledger_.checkpoint();
    return {std::move(result), std::move(state_.method.draws), std::move(checkpoint)};
  }

  Problem problem_;  // A copy, whose beta the run may choose.
  LastStage last_stage_;
  const Result* earlier_result_;
  Observer& observer_;
  Ledger ledger_;
  RunState& state_;
  Work& work_;
  Stages stages_;
};

}  // namespace

RunOutput run(const Problem& problem, const RunOptions& options, Executor& executor,
              Observer& observer) {
  Run whole(problem, options, executor, observer);
  try {
    return whole.complete();
  } catch (const std::exception& error) {
    try {
      whole.save_after(error);
    } catch (const Error& later) {  // The first error is the one to end with.
      observer.warning({"no-checkpoint", later.what()});
    }
    throw;
  }
}

}  // namespace scbd
