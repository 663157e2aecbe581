#include "pipeline/ledger.hpp"

#include <algorithm>
#include <cmath>

#include "diagnostics/diagnosis.hpp"
#include "methods/warmup.hpp"

namespace scbd {
namespace {

SamplerReport sampler_report(const Problem& problem, const RunState& state) {
  const SamplerSettings& settings = problem.settings.sampler;
  SamplerReport report{.method = method_name(settings.method), .thin = settings.thin};
  if (!settings.draws) report.target_ess = settings.target_ess;
  if (state.ensemble) {
    report.warmup = warmup_length(settings, *state.location);
    if (settings.method != Method::kZigZag) {
      report.independence_share = state.ensemble->proposal.independence_share;
      report.proposal = report.independence_share > 0 ? "independence" : "random-walk";
    }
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
    work_.replay(journal);
    for (const auto& [stage, cost] : state_.costs) earlier_seconds_[stage] = cost.seconds;
  }
  state_.draws.names = problem.space.names();
  if (store_ != nullptr && problem.settings.checkpoint_seconds) {
    work_.keep_journal([this] { save_if_due(); });
  }
}

void Ledger::commit() {
  for (const auto& [stage, cost] : work_.settle()) state_.costs[stage].counts += cost;
  if (store_ != nullptr && problem_.settings.checkpoint_seconds) save_if_due();
}

void Ledger::save_if_due() {
  const std::chrono::duration<double> unsaved = Clock::now() - saved_;
  if (unsaved.count() >= problem_.settings.checkpoint_seconds.value_or(HUGE_VAL)) save();
}

void Ledger::save(const Selection* selection) {
  if (store_ != nullptr) {
    store_->save(checkpoint(), result(selection), state_.draws);
    saved_ = Clock::now();
  }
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

Result Ledger::result(const Selection* selection) const {
  const Settings& settings = problem_.settings;
  Result result{.stage = work_.stage().empty() ? state_.stage : work_.stage(),
                .seed = settings.seed,
                .beta = problem_.beta,
                .q0 = settings.screen.q0,
                .epsilon = settings.audit.epsilon,
                .common_streams = settings.audit.common_streams,
                .observation_count = problem_.loss.info().observation_count,
                .loss = problem_.loss.record(),
                .names = problem_.space.names(),
                .fixed = problem_.space.fixed(),
                .selection = selection != nullptr ? *selection : state_.selection,
                .sampler = sampler_report(problem_, state_),
                .costs = state_.costs,
                .events = state_.events,
                .warnings = problem_.warnings};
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
    warn(selection_warnings(*result.selection));
  }
  const std::vector<ChainState> chains =
      state_.ensemble ? state_.ensemble->chains : std::vector<ChainState>{};
  if (state_.tuning) {
    MethodReport method = report_method(problem_, *state_.tuning, chains);
    result.sampler.details = std::move(method.details);
    warn(method.warnings);
  }
  result.chains = chain_reports(chains, state_.draws);
  return result;
}

}  // namespace scbd
