#include "calibration/automatic_beta.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/format.hpp"
#include "calibration/sandwich.hpp"
#include "tuning/policy/calibration.hpp"

namespace scbd {
namespace {

// With S = (beta H + P)^-1, the plain variance less the prior's part of the sandwich is
// beta S H S, and the data's part is beta^2 S J S / n. They are equal at beta times their ratio.
double beta_ratio(const Sandwich& sandwich) {
  double ratio = HUGE_VAL;
  for (size_t j = 0; j < sandwich.posterior.size; ++j) {
    const double variance = sandwich.posterior(j, j);
    const double of_data = std::max(variance - sandwich.from_prior(j, j),
                                    CalibrationPolicy::kLeastDataShare * variance);
    ratio = std::fmin(ratio, of_data / sandwich.from_data(j, j));
  }
  return ratio;
}

RowValues rows_near(CalibrationTask& task, const PosteriorMode& mode) {
  if (!task.problem.loss.offers(Extension::kFeatures)) return {};
  const RowLayout& layout = task.problem.loss.row_layout();
  const size_t count =
      CalibrationPolicy::kExtraPredictiveRows +
      (layout.covariate_count > 0 ? CalibrationPolicy::kMatchedRowsPerRow * task.row_count() : 0);
  return successful_rows(task.surrogate != nullptr ? stored_near(task, mode, count)
                                                   : simulate_at_draws(task, mode.positions, count),
                         layout.width);
}

}  // namespace

std::optional<double> next_beta(CalibrationTask& task, const std::vector<Vector>& positions) {
  const PosteriorModes modes({positions, Vector(positions.size(), 1.0)});
  std::optional<double> ratio;
  for (const PosteriorMode& mode : modes.all()) {
    if (!mode.usable() ||
        (mode.mass < CalibrationPolicy::kLeastMassForBeta && &mode != &modes.heaviest()))
      continue;
    if (const std::optional<Sandwich> sandwich = sandwich_at(task, mode, rows_near(task, mode))) {
      ratio = std::min(ratio.value_or(HUGE_VAL), beta_ratio(*sandwich));
    }
  }
  if (!ratio) return std::nullopt;
  return task.beta * std::min(*ratio, CalibrationPolicy::kLongestBetaStep);
}

Warning unsettled_beta_warning(double beta) {
  return {"beta-unsettled",
          fmt::format("The search for beta did not settle, and stopped at {}. The data may say "
                      "little about the parameters, or the posterior may not have been found. The "
                      "plain intervals may be too wide or too narrow; give beta to fix it.",
                      format_figure(beta, 4))};
}

}  // namespace scbd
