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
                   const DataChecks& checks) {
  const double reach = std::abs(side.far_quartile - side.bound);
  if (std::abs(side.bound - side.model_bound) <= reach) return true;
  const bool fits = checks.fit && !(checks.fit->bulk_p_value < FitReport::kMisfitLevel) &&
                    !(checks.outliers && checks.outliers->mean_share > OutlierReport::kFew);
  if (std::abs(side.bound) <= reach) return checks.fit ? fits : !states_its_bounds(problem.loss);
  const bool within_unit = prior.lower() >= -1 && prior.upper() <= 1;
  return fits && within_unit && 1 - std::abs(side.bound) <= reach;
}

}  // namespace

std::vector<Warning> prior_bound_warnings(const Problem& problem, const Result& result) {
  static_assert(kQuantileLevels[2] == 0.25 && kQuantileLevels[4] == 0.75);
  const ModelInfo& info = problem.loss.info();
  std::vector<Warning> warnings;
  for (size_t j = 0; j < problem.space.dimension() && problem.beta > 0; ++j) {
    const Prior& prior = problem.space.prior(j);
    const size_t index = problem.space.theta_index(j);
    const auto& quantiles = result.posterior[j].quantiles;
    for (const Side& side :
         {Side{"lower", prior.lower(), info.lower[index], quantiles[2], quantiles[4], 0.4},
          Side{"upper", prior.upper(), info.upper[index], quantiles[4], quantiles[2], 0.6}}) {
      if (!std::isfinite(side.bound) || problem.space.ordered(j)) continue;
      const auto distance = [&](double value) {
        return std::abs(prior.log_uniform() ? std::log(value / side.bound) : value - side.bound);
      };
      const double ratio = distance(side.near_quartile) / distance(side.far_quartile);
      const bool informed = !prior.proper() || distance(side.far_quartile) <
                                                   distance(prior.quantile(side.prior_level));
      if (!(ratio < kPiledUp) || !informed || may_be_needed(side, prior, problem, result.checks)) {
        continue;
      }
      warnings.push_back(
          {"prior-bound",
           fmt::format("The posterior of {0} piles up against its prior's {1} bound, {2}, so that "
                       "bound and not the data decides it. Widen the prior. If the model itself "
                       "needs the bound, give it with the model's parameters.",
                       result.names[j], side.name, side.bound),
           {ratio < kPeakWellBeyond ? Severity::kUnsound : Severity::kCare,
            fmt::format("the prior's {} bound decides {}", side.name, result.names[j])}});
    }
  }
  return warnings;
}

}  // namespace scbd
