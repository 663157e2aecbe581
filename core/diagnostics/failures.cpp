#include "diagnostics/failures.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace scbd {
namespace {

double failed_percent(const Cost& cost) {
  return 100 * static_cast<double>(cost.failures.calls) / static_cast<double>(cost.simulator_calls);
}

std::string failed_region(const std::vector<std::string>& parameters, const Result& result,
                          const FailureTally& tally) {
  constexpr size_t kNamed = 10;
  std::string text;
  const size_t count = std::min(
      {parameters.size(), tally.lowest.size(), tally.highest.size(), tally.mean.size(), kNamed});
  for (size_t j = 0; j < count; ++j) {
    if (result.fixed.contains(parameters[j])) continue;
    text += fmt::format("{}{} from {:.3g} to {:.3g} (mean {:.3g})", text.empty() ? "" : ", ",
                        parameters[j], tally.lowest[j], tally.highest[j], tally.mean[j]);
  }
  return text + (parameters.size() > kNamed ? ", ..." : "");
}

}  // namespace

void describe_failures(const std::vector<std::string>& parameters, Result& result) {
  const Cost total = total_cost(result).counts;
  if (total.failures.calls == 0) return;
  const bool redraws = result.loss.failures == Failures::kRedraw;
  const Cost near = stage_cost(result, "sampling").counts;
  result.events.push_back(fmt::format(
      "The simulator failed in {} of {} calls ({:.3g}%{}), at {}. {}", total.failures.calls,
      total.simulator_calls, failed_percent(total),
      near.simulator_calls > 0 ? fmt::format("; {:.3g}% while sampling", failed_percent(near)) : "",
      failed_region(parameters, result, total.failures),
      redraws ? "Those points were drawn again, so the model is conditioned on success."
              : "Each counted as an outcome that the data never show."));

  // Giving up on a share p of the points adds about p^2 to a loss that is of order 1 / n.
  const auto points =
      static_cast<double>(near.simulator_calls - near.failures.calls + near.failures.penalised);
  const double share = static_cast<double>(near.failures.penalised) / points;
  if (redraws && share > 1e-3) {
    result.warnings.push_back(
        {"redraws-exhausted",
         fmt::format("While sampling, {:.3g}% of the points failed in all {} tries and were "
                     "penalised, so the posterior is pushed away from where the simulator seldom "
                     "succeeds. Have the simulator draw from its successful runs directly.",
                     100 * share, kMostTries)});
  }
}

}  // namespace scbd
