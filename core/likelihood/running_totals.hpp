// A series of counts that never fall, as cumulative cases, or never rise, as survivors.
//
// Its next value has a sharp floor at the last one, which a density would blur. Its increments have
// the same likelihood, and their floor stays at 0.
#pragma once

#include "runtime/density.hpp"
#include "simulations/bank.hpp"

namespace scbd {

struct RunningTotal {
  double sign = 1;
  double origin = 0;  // What the first increment is counted from.
};

// One for each output, if all are such in the simulations, and otherwise none. A mixture of totals
// and other columns may be tied by a sum, which increments would hide.
std::vector<RunningTotal> find_running_totals(size_t outputs, std::span<const BankedBatch> batches);

// For the rows at `places`, which are one series.
void take_increments(std::span<const RunningTotal> totals, DensityRows& rows,
                     std::span<const size_t> places);

}  // namespace scbd
