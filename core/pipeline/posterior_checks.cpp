#include "pipeline/posterior_checks.hpp"

#include "calibration/data_checks.hpp"

namespace scbd {

DataChecks check_posterior(Ledger& ledger, const SurrogateRounds* rounds,
                           const std::function<const DrawModes&()>& modes,
                           const std::vector<ParameterSummary>& posterior) {
  const Problem& problem = ledger.problem();
  const Plateau searched{ledger.state().location->search.plateau_mass};
  const MethodState& method = ledger.state().method;
  if (!has_data_checks(problem) && !method.likelihood) return {.plateau = searched};
  const Stream stream = Stream(problem.settings.seed, Purpose::kCalibration).child(0);
  CalibrationTask task = calibration_task(problem, stream, ledger.work());
  if (rounds != nullptr) {
    task.surrogate = &rounds->surrogate();
    task.stored = &rounds->progress().fit;
  }
  if (method.likelihood) {
    task.known_scores = method.likelihood->row_scores;
    task.bank = &ledger.state().likelihood->bank;
  }
  if (method.surrogate_figures) task.beta /= method.surrogate_figures->temperature();
  Fingerprint key("checks");
  key.integer(method.draws.size()).number(posterior.front().mean);
  key.integer(problem.settings.budget_calls.value_or(0));
  const CheckAllowance allowance =
      ledger.begin_checks({key.value(), task.calls_so_far, task.calls_left});
  task.calls_so_far = allowance.calls_so_far;
  task.calls_left = allowance.calls_left;

  Vector fit_errors;
  for (size_t j = 0; method.surrogate_figures && j < posterior.size(); ++j) {
    fit_errors.push_back(method.surrogate_figures->errors[j] / posterior[j].sd);
  }
  // Proposals reach further than draws, so a few impossible ones show no border.
  constexpr uint64_t kBorderOnceIn = 50;
  const Cost sampled = stage_cost(ledger.result(), "sampling").counts;
  DataChecks checks =
      check_against_data(task, {method.draws, modes().finder, fit_errors,
                                kBorderOnceIn * sampled.impossible > sampled.weights,
                                method.likelihood ? &*method.likelihood : nullptr});
  checks.plateau = rounds != nullptr ? checks.plateau : searched;
  return checks;
}

void keep_earlier_checks(const Problem& problem, const Result& earlier, Result& result) {
  DataChecks& checks = result.checks;
  const auto predicted = [](const Result& one) {
    const auto found = one.tables.find("predictive");
    return found == one.tables.end() ? 0 : found->second->row_count();
  };
  if (2 * predicted(result) < predicted(earlier))
    result.tables["predictive"] = earlier.tables.at("predictive");
  const auto simulated = [](const DataChecks& one) {
    return one.fit ? one.fit->simulated_rows : 0;
  };
  if (2 * simulated(checks) < simulated(earlier.checks)) {
    checks.fit = earlier.checks.fit;
    checks.autocorrelation = earlier.checks.autocorrelation;
  }
  if (checks.failure.empty() || !earlier.checks.failure.empty()) return;
  if (!checks.robustness) checks.robustness = earlier.checks.robustness;
  if (problem.calibrates() && !checks.calibration) {
    const std::optional<CalibrationReport>& before = earlier.checks.calibration;
    const CalibrationSettings& wanted = problem.settings.calibration;
    if (!before || before->cluster != wanted.cluster ||
        (wanted.automatic_lags ? before->lags != before->advised_lags
                               : before->lags != wanted.lags))
      return;
    checks.calibration = before;
  }
  checks.failure.clear();
}

}  // namespace scbd
