#include "calibration/rank_report.hpp"

#include <algorithm>
#include <cmath>

#include "base/normal_quantile.hpp"
#include "calibration/dependence.hpp"
#include "calibration/fit_pictures.hpp"
#include "runtime/density.hpp"
#include "simulations/bank.hpp"

namespace scbd {
namespace {

// Each batch has a draw of its own, and a group in proportion to its rows.
std::vector<SimulatedState> simulate_for_pictures(CalibrationTask& task, const Draws& draws) {
  constexpr size_t kBatch = 16;
  constexpr size_t kMostRows = 100'000;
  const Problem& problem = task.problem;
  const Groups& groups = problem.groups;
  std::vector<size_t> group_of(task.row_count());
  for (size_t g = 0; g < groups.count(); ++g) {
    for (const size_t place : groups.rows[g]) group_of[place] = g;
  }
  size_t left =
      std::min<uint64_t>({predictive_row_count(group_of.size()), task.calls_left,
                          problem.loss.is_series() ? 20 * groups.most_rows() : kMostRows});
  Random random(task.stream.child(0));
  std::vector<PlannedBatch> plan;
  while (true) {
    const size_t group = group_of[random.below(group_of.size())];
    const ChainDraws& chain = draws.chains[random.below(draws.chains.size())];
    const size_t width = draws.names.size();
    const Vector state = groups.state_of(
        std::span(chain.values).subspan(random.below(chain.size()) * width, width), group);
    PlannedBatch batch = plan_batch(problem, {}, group, kBatch, random);
    if (batch.table_rows.size() > left) break;
    left -= batch.table_rows.size();
    if (std::isnan(state.front())) continue;  // The group has no fit.
    batch.position = problem.space.position(state);
    plan.push_back(std::move(batch));
  }
  const BankRound round = simulate_round(problem, plan, task.stream.child(1), task.work);
  std::vector<SimulatedState> made;
  for (size_t b = 0; b < plan.size(); ++b) {
    made.push_back(BankedBatch{&round, b}.as_state());
  }
  return made;
}

// Group after group, with 0 for a gap.
double autocorrelation_within_groups(const Problem& problem, const RowTable& residuals) {
  Matrix ordered{residuals.names.size()};
  for (const std::vector<size_t>& places : problem.groups.rows) {
    for (const size_t place : places) {
      for (size_t j = 0; j < ordered.width; ++j) {
        const double value = residuals.values[place * ordered.width + j];
        ordered.entries.push_back(std::isnan(value) ? 0 : value);
      }
    }
  }
  return any_autocorrelation(ordered);
}

}  // namespace

void report_rank_test(CalibrationTask& task, const Draws& draws, const LikelihoodFindings& found,
                      DataChecks& checks) {
  const Problem& problem = task.problem;
  const Loss& loss = problem.loss;
  if (!found.rank_test) {
    if (loss.offers(Extension::kLearner)) checks.failure = "its loss gives no `cell_ranks`";
    return;
  }
  FitReport report{found.rank_test->p_value, found.rank_test->p_value, found.rank_test->statistic,
                   found.rank_test->degrees_of_freedom};
  std::vector<size_t> outliers;
  for (size_t place = 0; found.outliers && place < found.outliers->chances.size(); ++place) {
    if (found.outliers->chances[place] > 0.5) outliers.push_back(place);
  }
  if (!found.outliers && loss.offers(Extension::kLearner)) {
    constexpr double kFalseAlarms = 0.002;
    const double limit =
        -normal_quantile(kFalseAlarms / 2 / static_cast<double>(found.residuals.size()));
    const Matrix residuals{loss.density_rows().output_count(), found.residuals};
    for (size_t place = 0; place < residuals.count(); ++place) {
      if (std::ranges::any_of(residuals.row(place), [&](double z) { return std::abs(z) > limit; }))
        outliers.push_back(place);
    }
  }
  for (const size_t place : outliers) report.outlying_rows.push_back(problem.rows.table_row(place));
  FitPictures pictures;
  if (loss.can_simulate() && loss.offers(Extension::kRows)) {
    const std::vector<SimulatedState> predictive = simulate_for_pictures(task, draws);
    const Matrix simulated = successful_rows(predictive, loss.row_layout().width);
    report.simulated_rows = simulated.count();
    if (simulated.count() > 0) pictures = picture_fit(problem, predictive, simulated, outliers);
  }
  for (size_t j = 0; j < loss.density_rows().output_count(); ++j) {
    pictures.residuals.add_column(loss.density_names()[j]);
  }
  pictures.residuals.values = found.residuals;
  if (loss.is_series()) pictures.series = problem.groups.rows;
  if (!loss.is_series() && problem.rows.dependence.independent()) {
    checks.autocorrelation = autocorrelation_within_groups(problem, pictures.residuals);
  }
  report.pictures = std::make_shared<const FitPictures>(std::move(pictures));
  checks.fit = std::move(report);
}

}  // namespace scbd
