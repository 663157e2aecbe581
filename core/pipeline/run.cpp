#include "pipeline/run.hpp"

#include <fmt/core.h>

#include "base/errors.hpp"
#include "diagnostics/diagnosis.hpp"
#include "locate/families.hpp"
#include "methods/warmup.hpp"
#include "pipeline/ledger.hpp"
#include "pipeline/sampling.hpp"
#include "sampler/block_weight.hpp"
#include "tuning/select.hpp"

namespace scbd {
namespace {

constexpr size_t kMostRestarts = 4;
constexpr size_t kDrawsForStates = 4000;

// Each step first looks whether the state has it already, so a resumed run takes the same path.
class Run {
 public:
  Run(const Problem& problem, const RunOptions& options, Executor& executor, Observer& observer)
      : problem_(problem),
        settings_(problem.settings),
        last_stage_(options.last_stage),
        ledger_(problem, options, executor, observer),
        state_(ledger_.state()),
        work_(ledger_.work()),
        target_(plain_target(problem)) {}

  RunOutput complete() {
    ledger_.announce(problem_.warnings);
    if (!state_.location) {
      state_.location = locate(problem_, work_);
      ledger_.commit();
    }
    ledger_.announce(state_.location->warnings);
    target_ = located_target(problem_, *state_.location);
    if (uses_blocks(settings_.sampler.method)) {
      choose_blocks();
    } else if (!state_.tuning) {
      work_.enter("screen");
      state_.tuning = tune_method(problem_, target_, *state_.location, work_);
      ledger_.commit();
    }
    return finish(last_stage_ == LastStage::kSampling ? sample_until_sound()
                                                      : std::vector<ParameterSummary>{});
  }

  void save() { ledger_.save(unsettled_ ? &*unsettled_ : nullptr); }

 private:
  void choose_blocks() {
    if (state_.selection) return;
    SelectionTask task = selection_task(problem_, target_, state_.location->sketch);
    task.audit.enabled = task.audit.enabled && last_stage_ != LastStage::kScreen;
    Selection selection;
    const bool found = select_blocks(task, selection, work_);
    // After the screen alone the choice is not final. Its work stays in the journal.
    if (!found || last_stage_ == LastStage::kScreen) {
      unsettled_ = selection;
      if (!found) throw NoConfiguration(no_configuration_message(settings_, selection));
      return;
    }
    state_.selection = std::move(selection);
    ledger_.commit();
    ledger_.announce(selection_warnings(*state_.selection));
  }

  std::vector<ParameterSummary> sample_until_sound() {
    while (true) {
      if (!state_.trouble.empty()) restart();
      const Stream stream = Stream(settings_.seed, Purpose::kChains).child(state_.attempt);
      ChainRunner runner(target_,
                         state_.selection ? block_dynamics(target_, state_.selection->selected,
                                                           settings_.sampler.refresh)
                                          : method_dynamics(problem_, target_, *state_.tuning),
                         stream.child(0), work_);
      if (!state_.ensemble) {
        state_.ensemble = warm_up(problem_, *state_.location, runner, stream.child(1));
        ledger_.commit();
      }
      SamplingEnd end = sample(ledger_, runner, may_restart());
      state_.trouble = end.trouble.value_or("");
      if (state_.trouble.empty()) check_coverage();
      if (state_.trouble.empty()) return std::move(end.posterior);
    }
  }

  [[nodiscard]] bool may_restart() const {
    return state_.selection && !settings_.blocks.fixed() && !state_.out_of_candidates &&
           state_.attempt < kMostRestarts;
  }

  // Draws made under different blocks have different targets, so the earlier ones are dropped.
  void restart() {
    const std::string cause = state_.trouble;
    Selection selection = *state_.selection;
    const std::string earlier = describe(selection.selected);
    SelectionTask task = selection_task(problem_, target_, state_.location->sketch);
    task.attempt = state_.attempt + 1;
    if (state_.covered > 0) task.audit.states = {.count = AuditSettings{}.states.count};
    task.least_price =
        weight_price(target_, selection.selected) * (1 + 0.5 * static_cast<double>(task.attempt));
    if (select_blocks(task, selection, work_)) {
      state_.events.push_back(fmt::format(
          "With the blocks ({}), {}; those draws were dropped, and sampling began again with ({}).",
          earlier, cause, describe(selection.selected)));
      state_.attempt = task.attempt;
      state_.ensemble.reset();
      state_.draws.chains.clear();
      state_.next_review = state_.covered = 0;
    } else {
      state_.events.push_back(fmt::format(
          "With the blocks ({}), {}, but no larger blocks passed the checks.", earlier, cause));
      state_.out_of_candidates = true;
    }
    state_.selection = std::move(selection);
    state_.trouble.clear();
    ledger_.commit();
  }

  // Audits again where the draws went beyond the audited states.
  void check_coverage() {
    const AuditReport* audit = state_.selection ? final_audit(*state_.selection) : nullptr;
    if (audit == nullptr || state_.covered == state_.draws.size()) return;
    const std::optional<size_t> parameter =
        uncovered_parameter(state_.selection->audit_states[audit->state_set], state_.draws);
    if (!parameter || audit->decision == Decision::kFail) return;

    Sketch sketch = state_.location->sketch;
    sketch.positions =
        positions_of(state_.draws, problem_.space, 1 + state_.draws.size() / kDrawsForStates);
    SelectionTask task = selection_task(problem_, target_, sketch);
    task.attempt = state_.attempt;
    Selection selection = *state_.selection;
    audit_again(task, selection, work_);
    const Decision before = audit->decision;
    const Decision decision = selection.audited.back().decision;
    state_.events.push_back(fmt::format(
        "Many draws of {} lay beyond the audited states, so the blocks were audited again on "
        "states from the draws ({}).",
        problem_.space.names()[*parameter], decision_name(decision)));
    state_.selection = std::move(selection);
    state_.covered = state_.draws.size();
    const bool worse = decision != Decision::kPass && decision != before;
    if (worse && may_restart()) {
      state_.location->sketch = sketch;
      state_.trouble = "the new audit did not pass";
    }
    ledger_.commit();
  }

  RunOutput finish(std::vector<ParameterSummary> posterior) {
    if (!posterior.empty()) work_.enter("sampling");
    Result result = ledger_.result(unsettled_ ? &*unsettled_ : nullptr);
    result.finished = true;
    result.posterior = std::move(posterior);
    if (!result.posterior.empty()) {
      for (Warning& warning : sampling_warnings(problem_, result, state_.draws)) {
        result.warnings.push_back(std::move(warning));
      }
      if (const auto note = uninformed_note(problem_, result)) result.events.push_back(*note);
      if (const Cost cost = stage_cost(result, "sampling").counts; cost.impossible > 0) {
        result.events.push_back(fmt::format(
            "The loss declared {} of {} proposals impossible; the posterior has no mass there.",
            cost.impossible, cost.weights));
      }
    }
    ledger_.announce(result.warnings);
    CheckpointSections checkpoint = ledger_.checkpoint();
    return {std::move(result), std::move(state_.draws), std::move(checkpoint)};
  }

  const Problem& problem_;
  const Settings& settings_;
  LastStage last_stage_;
  Ledger ledger_;
  RunState& state_;
  Work& work_;
  Target target_;
  std::optional<Selection> unsettled_;
};

}  // namespace

RunOutput run(const Problem& problem, const RunOptions& options, Executor& executor,
              Observer& observer) {
  Run whole(problem, options, executor, observer);
  try {
    return whole.complete();
  } catch (const Error&) {
    try {
      whole.save();
    } catch (const Error& later) {  // The first error is the one to end with.
      observer.warning({"no-checkpoint", later.what()});
    }
    throw;
  }
}

}  // namespace scbd
