// Data that were recorded more coarsely than the simulator gives them.
//
// Their repeated values, or a 0 under a positive model, would pass for outliers, and the rounding's
// error for noise. So the simulations are rounded alike before a density learns from them.
#pragma once

#include <map>

#include "simulations/bank.hpp"

namespace scbd {

// Of one output.
struct Rounding {
  double step = 0;  // 0 where the cells stay as they are.
  double origin = 0;
  Vector special{};  // Values of the data that lie between steps, such as a time-out.
  // Where the step is 0, it is these values of the data that change, into the simulator's.
  std::map<double, double> exact{};

  [[nodiscard]] bool changes_cells() const { return step > 0 || !exact.empty(); }
  [[nodiscard]] double of(double cell) const;
};

// One for each output.
std::vector<Rounding> find_roundings(const Problem& problem, std::span<const BankedBatch> batches);

}  // namespace scbd
