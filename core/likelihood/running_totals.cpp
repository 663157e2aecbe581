#include "likelihood/running_totals.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace scbd {
namespace {

// The origin is no nearer than any first value, so that no increment is negative.
std::optional<RunningTotal> running_total_in(size_t column, double sign,
                                             std::span<const BankedBatch> batches) {
  double least = HUGE_VAL;
  for (const BankedBatch& batch : batches) {
    double last = -HUGE_VAL;
    for (size_t i = 0; i < batch.size(); ++i) {
      if (batch.failed(i)) continue;
      const double value = sign * batch.row(i)[column];
      if (value < std::exchange(last, value) || value != std::round(value)) return std::nullopt;
      least = std::min(least, value);
    }
  }
  return std::isfinite(least) ? std::optional(RunningTotal{sign, sign * least}) : std::nullopt;
}

}  // namespace

std::vector<RunningTotal> find_running_totals(size_t outputs,
                                              std::span<const BankedBatch> batches) {
  std::vector<RunningTotal> totals;
  for (size_t j = 0; j < outputs; ++j) {
    std::optional<RunningTotal> total = running_total_in(j, 1, batches);
    if (!total) total = running_total_in(j, -1, batches);
    if (!total) return {};
    totals.push_back(*total);
  }
  return totals;
}

void take_increments(std::span<const RunningTotal> totals, DensityRows& rows,
                     std::span<const size_t> places) {
  for (size_t j = 0; j < totals.size(); ++j) {
    double last = totals[j].origin;
    for (const size_t place : places) {
      double& cell = rows.column(j)[place];
      if (std::isfinite(cell)) {
        const double value = cell;
        cell = totals[j].sign * (value - std::exchange(last, value));
      }
    }
  }
}

}  // namespace scbd
