#include "pipeline/ledger.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "preflight/replay.hpp"
#include "preflight/trial_runs.hpp"

namespace scbd {
namespace {

MethodReport method_report(const Problem& problem, const RunState& state) {
  const SamplerSettings& settings = problem.settings.sampler;
  const MethodInfo* chosen = find_method(state.chosen_method);
  const MethodInfo method = chosen != nullptr ? *chosen : settings.method;
  MethodReport report{.sampler = {.method = method.name, .thin = settings.thin}};
  if (!settings.draws) report.sampler.target_ess = settings.target_ess;
  if (state.location) {
    implementation_of(method).report(problem, *state.location, state.method, report);
  }
  return report;
}

}  // namespace

Ledger::Ledger(const Problem& problem, const RunOptions& options, Executor& executor,
               Observer& observer)
    : problem_(problem), store_(options.store), observer_(observer), work_(executor, observer) {
  state_.stage = kStages.front();
  if (options.resume_from != nullptr) {
    Journal journal;
    decode_run(*options.resume_from, problem, state_, journal);
    if (state_.checks) {
      // These calls stay spent, whether or not sampling goes on and outdates their results.
      for (auto& entry : journal) {
        state_.costs[kStages.back()].counts += std::exchange(entry.second.cost, {});
      }
      earlier_checks_ = std::exchange(state_.checks, std::nullopt);
      earlier_check_tasks_ = std::exchange(journal, {});
    }
    if (options.choose_blocks_anew) {
      for (const auto& entry : std::exchange(journal, {})) {
        state_.costs[state_.stage].counts += entry.second.cost;
      }
      state_.method = {};
    }
    work_.replay(journal);
    uint64_t spent = points_in(state_.calls_to_replay) * calls_per_trial_point(problem.loss);
    for (const auto& [stage, cost] : state_.costs) {
      earlier_seconds_[stage] = cost.seconds;
      spent += cost.counts.simulator_calls;
    }
    work_.budget().spend(spent - state_.replayed_calls);
    const uint64_t replayed = replay_calls(problem, state_.calls_to_replay, executor);
    state_.replayed_calls += replayed;
    state_.costs[kStages.front()].counts.simulator_calls += replayed;
  }
  state_.method.draws.names = problem.names();
  if (store_ != nullptr && problem.settings.checkpoint_seconds) {
    work_.keep_journal([this] { save_if_due(); });
  }
}

void Ledger::commit() {
  for (const auto& [stage, cost] : work_.settle()) {
    state_.costs[stage.empty() ? state_.stage : stage].counts += cost;
  }
  if (store_ != nullptr && problem_.settings.checkpoint_seconds) save_if_due();
}

CheckAllowance Ledger::begin_checks(const CheckAllowance& now) {
  commit();
  work_.enter(kStages.back());
  const bool same = earlier_checks_ && earlier_checks_->key == now.key;
  if (same) work_.replay(earlier_check_tasks_);
  return state_.checks.emplace(same ? *earlier_checks_ : now);
}

void Ledger::save_if_due() {
  const std::chrono::duration<double> unsaved = Clock::now() - saved_;
  if (unsaved.count() >= problem_.settings.checkpoint_seconds.value_or(HUGE_VAL)) save();
}

void Ledger::save() {
  if (store_ != nullptr) {
    store_->save(checkpoint(), result(), state_.method.draws);
    saved_ = Clock::now();
  }
}

void Ledger::save_result_alone() {
  if (store_ != nullptr) store_->save({}, result(), state_.method.draws);
}

void Ledger::charge_cut_calls() {
  state_.costs[work_.stage()].counts.simulator_calls +=
      work_.close_cut_map(problem_.loss.calls_since_allowed());
}

CheckpointSections Ledger::checkpoint() {
  if (store_ == nullptr || !problem_.settings.checkpoint_seconds) return {};
  if (!work_.stage().empty()) state_.stage = work_.stage();
  for (const auto& [stage, seconds] : work_.seconds()) {
    state_.costs[stage].seconds = earlier_seconds_[stage] + seconds;
  }
  return encode_run(state_, work_.journal());
}

void Ledger::announce(const std::vector<Warning>& warnings) {
  for (const Warning& warning : warnings) {
    if (announced_.insert(warning.message).second) observer_.warning(warning);
  }
}

Result Ledger::result() const {
  const Settings& settings = problem_.settings;
  const MethodReport method = method_report(problem_, state_);
  Result result{.stage = work_.stage().empty() ? state_.stage : work_.stage(),
                .seed = settings.seed,
                .beta = problem_.beta,
                .q0 = settings.screen.q0,
                .epsilon = settings.audit.epsilon,
                .common_streams = settings.audit.common_streams.value_or(
                    !state_.method.selection || state_.method.selection->common_streams),
                .observation_count = problem_.loss.info().observation_count,
                .loss = problem_.loss.record(),
                .names = problem_.names(),
                .fixed = problem_.space.fixed(),
                .selection = state_.method.selection ? state_.method.selection
                                                     : state_.method.provisional_selection,
                .sampler = method.sampler,
                .chains = method.chains,
                .costs = state_.costs,
                .events = state_.events,
                .warnings = problem_.warnings,
                .beta_source = problem_.beta_source};
  const auto warn = [&](const std::vector<Warning>& warnings) {
    result.warnings.insert(result.warnings.end(), warnings.begin(), warnings.end());
  };

  for (const auto& [stage, cost] : work_.unsettled()) result.costs[stage].counts += cost;
  for (const auto& [stage, seconds] : work_.seconds()) {
    const auto earlier = earlier_seconds_.find(stage);
    result.costs[stage].seconds =
        seconds + (earlier != earlier_seconds_.end() ? earlier->second : 0);
  }
  if (state_.location) warn(state_.location->warnings);
  if (const Candidate* blocks = selected_blocks(result)) {
    result.rule_origins.push_back(problem_.registry->rule(blocks->blocks.rule).origin);
  }
  warn(method.warnings);
  return result;
}

}  // namespace scbd
