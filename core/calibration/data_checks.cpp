#include "calibration/data_checks.hpp"

#include <algorithm>

#include "base/errors.hpp"
#include "base/policy.hpp"
#include "calibration/adjustment.hpp"
#include "calibration/dependence.hpp"
#include "calibration/fit_pictures.hpp"
#include "calibration/fit_test.hpp"
#include "calibration/outliers.hpp"
#include "calibration/plateau.hpp"
#include "calibration/rank_report.hpp"
#include "calibration/robustness.hpp"
#include "calibration/score_slopes.hpp"

namespace scbd {
namespace {

// Returns the successful rows that it simulated.
Matrix check_fit(CalibrationTask& task, const std::vector<Vector>& positions,
                 const PosteriorMode& mode, DataChecks& checks) {
  // Fewer show no tail.
  constexpr size_t kLeastPredictiveRows = 200;
  const Problem& problem = task.problem;
  const RowLayout& layout = problem.loss.row_layout();
  const std::vector<SimulatedState> predictive =
      simulate_at_draws(task, positions, predictive_row_count(layout.observed_count()));
  Matrix simulated = successful_rows(predictive, layout.width);
  if (simulated.count() < kLeastPredictiveRows) {
    checks.failure = "too few simulations succeeded, or were left in budget.calls";
    return simulated;
  }
  const CovariateGroups groups(layout, simulated);
  const StandardisedRows residuals = standardise_rows(layout, simulated, groups);
  Vector chances = checks.outliers ? checks.outliers->chances : Vector(layout.observed_count());
  for (const size_t place : checks.outliers ? std::vector<size_t>() : find_outliers(residuals))
    chances[place] = 1;
  std::vector<size_t> outliers;
  for (size_t place = 0; place < chances.size(); ++place) {
    if (chances[place] > 0.5) outliers.push_back(place);
  }
  if (problem.rows.dependence.independent()) {
    checks.autocorrelation = task.known_scores ? any_autocorrelation(residuals.observed)
                                               : clear_autocorrelation(residuals.observed);
  }
  FitReport report{.simulated_rows = simulated.count()};
  for (const size_t place : outliers) report.outlying_rows.push_back(problem.rows.table_row(place));
  report.nearby_outliers = count_nearby(residuals, outliers);
  report.pictures =
      std::make_shared<const FitPictures>(picture_fit(problem, predictive, simulated, outliers));
  if (mode.usable()) {
    test_fit(task, mode, predictive, simulated, groups, chances, report);
  } else {
    report.p_value = report.bulk_p_value = NAN;
  }
  if (report.misfit()) {
    report.largest_difference =
        largest_difference(report.pictures->columns, layout.observed_count(), simulated.count());
  }
  checks.fit = std::move(report);
  return simulated;
}

double autocorrelation_of_scores(const CalibrationTask& task, const PosteriorMode& mode) {
  Fingerprint key("autocorrelation of scores");
  key.integer(task.stream.id()).numbers(mode.mean);
  const auto found = task.work.map(key, 1, [&](size_t /*index*/, Cost& cost) {
    return Vector{clear_autocorrelation(score_differences(task, mode, kRowsTestedAsSeries, cost))};
  });
  return found.front().front();
}

void run_checks(CalibrationTask& task, const SampledPosterior& posterior, DataChecks& checks) {
  const Problem& problem = task.problem;
  const Loss& loss = problem.loss;
  const bool by_ranks = posterior.likelihood != nullptr && posterior.likelihood->checks_by_ranks;
  if (by_ranks) report_rank_test(task, posterior.draws, *posterior.likelihood, checks);
  if (problem.groups.exist()) return;
  const PosteriorModes modes(signed_positions(posterior.draws, problem.space), posterior.modes);
  const PosteriorMode& heaviest = modes.heaviest();
  std::vector<Vector> positions;
  for (const PosteriorMode& mode : modes.all()) {
    positions.insert(positions.end(), mode.positions.begin(), mode.positions.end());
  }
  if (heaviest.positions.empty()) return;

  if (task.surrogate != nullptr && heaviest.usable()) {
    checks.plateau = find_plateau(*task.surrogate, task.beta, positions);
  }
  Matrix simulated;
  if (loss.offers(Extension::kRows) && !by_ranks) {
    simulated = check_fit(task, positions, heaviest, checks);
    const size_t wanted = SurrogatePolicy::kMatchedRowsPerRow * task.row_count();
    if (loss.row_layout().covariate_count > 0 && simulated.count() < wanted) {
      simulated.append(
          successful_rows(stored_near(task, heaviest, wanted), simulated.width).entries);
    }
  } else if ((loss.offers(Extension::kScores) || task.known_scores) && !checks.fit &&
             problem.rows.dependence.independent()) {
    checks.autocorrelation = autocorrelation_of_scores(task, heaviest);
  }
  if (problem.calibrates() && posterior.borders_the_impossible) {
    checks.calibration = {.declined = Declined::kImpossible};
  } else if (problem.calibrates()) {
    checks.calibration =
        calibrate_draws(task, posterior.draws, modes, simulated, posterior.extra_errors);
  }
  if (loss.offers(Extension::kFeatures) && loss.own_beta() && heaviest.usable()) {
    checks.robustness =
        check_robustness(task, heaviest, simulated, checks.fit ? checks.fit->nearby_outliers : 0);
  }
}

}  // namespace

bool has_data_checks(const Problem& problem) {
  return problem.loss.offers(Extension::kRows) || problem.loss.offers(Extension::kScores);
}

DataChecks check_against_data(CalibrationTask& task, const SampledPosterior& posterior) {
  const Loss& loss = task.problem.loss;
  DataChecks checks{.biased_by_misfit = loss.offers(Extension::kRows) && !loss.own_beta()};
  if (posterior.likelihood != nullptr) {
    checks.outliers = posterior.likelihood->outliers;
    checks.loo = posterior.likelihood->loo;
  }
  if (checks.biased_by_misfit) checks.robust_alternative = loss.row_layout().robust_alternative;
  try {
    run_checks(task, posterior, checks);
  } catch (const RunFailed& failure) {
    checks.failure = failure.what();
  }
  return checks;
}

}  // namespace scbd
