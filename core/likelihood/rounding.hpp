// Data that were recorded more coarsely than the simulator gives them.
//
// Their repeated values, or a 0 under a positive model, would pass for outliers, and the rounding's
// error for noise. So the simulations are rounded alike before a density learns from them.
#pragma once

#include "simulations/bank.hpp"

namespace scbd {

// Of one output.
struct Rounding {
  double step = 0;  // 0 where the cells stay as they are.
  double origin = 0;
  // Repeated values of the data, such as a time-out, that lie between steps or that the simulator
  // gives only in single precision.
  Vector special{};

  [[nodiscard]] bool changes_cells() const { return step > 0 || !special.empty(); }
  [[nodiscard]] double of(double cell) const;
};

// One for each output.
std::vector<Rounding> find_roundings(const Problem& problem, std::span<const BankedBatch> batches);

}  // namespace scbd
