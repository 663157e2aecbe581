#include "calibration/automatic_beta.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/format.hpp"
#include "base/policy.hpp"
#include "calibration/sandwich.hpp"

namespace scbd {
namespace {

// Where the prior prevails, a step up is little more than a guess.
constexpr double kLongestBetaStep = 100;

// With S = (beta H + P)^-1, the plain variance less the prior's part of the sandwich is
// beta S H S, and the data's part is beta^2 S J S / n. They are equal at beta times their ratio.
double beta_ratio(const Sandwich& sandwich) {
  // Where the data explain less of a parameter's precision than this, both sides of its ratio are
  // noise. The floor keeps such a parameter from setting beta.
  constexpr double kLeastDataShare = 0.2;
  double ratio = HUGE_VAL;
  for (size_t j = 0; j < sandwich.posterior.width; ++j) {
    const double variance = sandwich.posterior(j, j);
    const double of_data =
        std::max(variance - sandwich.from_prior(j, j), kLeastDataShare * variance);
    ratio = std::fmin(ratio, of_data / sandwich.from_data(j, j));
  }
  return ratio;
}

Matrix rows_near(CalibrationTask& task, const PosteriorMode& mode) {
  constexpr size_t kRowsForBasis = 2000;
  if (!task.problem.loss.offers(Extension::kFeatures)) return {};
  const RowLayout& layout = task.problem.loss.row_layout();
  const size_t count =
      kRowsForBasis +
      (layout.covariate_count > 0 ? SurrogatePolicy::kMatchedRowsPerRow * task.row_count() : 0);
  return successful_rows(task.surrogate != nullptr ? stored_near(task, mode, count)
                                                   : simulate_at_draws(task, mode.positions, count),
                         layout.width);
}

}  // namespace

std::optional<double> next_beta(CalibrationTask& task, const Positions& positions,
                                const std::vector<Component>& mixture) {
  // A lighter mode has too few of a pilot's draws to set beta.
  constexpr double kLeastMassForBeta = 0.05;
  const PosteriorModes modes({positions, Vector(positions.size(), 1.0)}, {positions, mixture});
  std::optional<double> ratio;
  for (const PosteriorMode& mode : modes.all()) {
    if (!mode.usable() || (mode.mass < kLeastMassForBeta && &mode != &modes.heaviest())) continue;
    if (const std::optional<Sandwich> sandwich = sandwich_at(task, mode, rows_near(task, mode))) {
      ratio = std::min(ratio.value_or(HUGE_VAL), beta_ratio(*sandwich));
    }
  }
  if (!ratio) return std::nullopt;
  return task.beta * std::min(*ratio, kLongestBetaStep);
}

Warning unsettled_beta_warning(double beta) {
  return {"beta-unsettled",
          fmt::format("The search for beta did not settle, and stopped at {}. The data may say "
                      "little about the parameters, or the posterior may not have been found. The "
                      "plain intervals may be too wide or too narrow; give beta to fix it.",
                      format_figure(beta, 4))};
}

}  // namespace scbd
