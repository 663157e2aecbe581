#include "diagnostics/prior_bounds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace scbd {
namespace {

// The near quartile's distance from a bound, over the far one's. It is 0.33 where the likelihood is
// flat, 0.28 for a normal one that peaks on the bound, and 0.21 for one that peaks far beyond.
constexpr double kPiledUp = 0.3;
constexpr double kPeakWellBeyond = 0.24;

struct Side {
  const char* name;
  double bound;
  double model_bound;
  double near_quartile;
  double far_quartile;
  double
      prior_level;  // The far quartile must lie within this of the prior, or the data say little.
};

// A plugin states its bounds. A script often has no way to, and then states none at all.
bool states_its_bounds(const Loss& loss) {
  const auto finite = [](double bound) { return std::isfinite(bound); };
  const LossRecord& record = loss.record();
  return std::ranges::any_of(loss.info().lower, finite) ||
         std::ranges::any_of(loss.info().upper, finite) ||
         (record.simulator.empty() && !record.origins.front().path.empty());
}

// A bound at 0 may be that of a variance or a chance, and one at 1 that of a chance or a
// correlation. Such a bound leaves the model free to fit. One that cuts off the truth does not.
bool may_be_needed(const Side& side, const Prior& prior, const Problem& problem,
                   std::optional<bool> fits) {
  const double reach = std::abs(side.far_quartile - side.bound);
  if (std::abs(side.bound - side.model_bound) <= reach) return true;
  if (prior.is_beta() && (side.bound == 0 || side.bound == 1)) return fits.value_or(true);
  if (std::abs(side.bound) <= reach) return fits ? *fits : !states_its_bounds(problem.loss);
  const bool within_unit = prior.lower() >= -1 && prior.upper() <= 1;
  return fits.value_or(false) && within_unit && 1 - std::abs(side.bound) <= reach;
}

}  // namespace

std::optional<Warning> prior_bound_warning(const Problem& problem, size_t j,
                                           const ParameterSummary& summary,
                                           std::optional<bool> fits) {
  static_assert(kQuantileLevels[2] == 0.25 && kQuantileLevels[4] == 0.75);
  if (problem.beta == 0) return std::nullopt;
  const ModelInfo& info = problem.loss.info();
  const Prior& prior = problem.space.prior(j);
  const size_t index = problem.space.theta_index(j);
  const auto& quantiles = summary.quantiles;
  for (const Side& side :
       {Side{"lower", prior.lower(), info.lower[index], quantiles[2], quantiles[4], 0.4},
        Side{"upper", prior.upper(), info.upper[index], quantiles[4], quantiles[2], 0.6}}) {
    if (!std::isfinite(side.bound) || problem.space.ordered(j)) continue;
    const auto distance = [&](double value) {
      return std::abs(prior.log_uniform() ? std::log(value / side.bound) : value - side.bound);
    };
    const double ratio = distance(side.near_quartile) / distance(side.far_quartile);
    if (!(ratio < kPiledUp)) continue;
    const bool informed =
        !prior.proper() || distance(side.far_quartile) < distance(prior.quantile(side.prior_level));
    if (!informed || may_be_needed(side, prior, problem, fits)) {
      continue;
    }
    return Warning{
        "prior-bound",
        fmt::format("The posterior of {0} piles up against its prior's {1} bound, {2}, so that "
                    "bound and not the data decides it. Widen the prior. If the model itself "
                    "needs the bound, give it with the model's parameters.",
                    problem.space.names()[j], side.name, side.bound),
        {ratio < kPeakWellBeyond ? Severity::kUnsound : Severity::kCare,
         fmt::format("the prior's {} bound decides {}", side.name, problem.space.names()[j])}};
  }
  return std::nullopt;
}

std::vector<Warning> prior_bound_warnings(const Problem& problem, const Result& result) {
  const DataChecks& checks = result.checks;
  std::optional<bool> fits;
  if (checks.fit) {
    // Many outliers may stand in for what the bound cuts off.
    fits = !(checks.fit->bulk_p_value < FitReport::kMisfitLevel) &&
           !(checks.outliers && checks.outliers->mean_share > OutlierReport::kFew / 2);
  }
  std::vector<Warning> warnings;
  for (const size_t j : problem.groups.common) {
    const ParameterSummary& summary = result.posterior[problem.groups.place_of(j, 0)];
    if (auto warning = prior_bound_warning(problem, j, summary, fits)) warnings.push_back(*warning);
  }
  return warnings;
}

}  // namespace scbd
