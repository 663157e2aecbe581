#include "losses/learned-likelihood/recording.hpp"

#include <cmath>

#include "losses/learned-likelihood/cell_kind.hpp"

namespace scbd::plugins {

Recording::Recording(const ObservedTable& table, const scbd_density_rows& simulated,
                     std::span<const size_t> covariates, size_t column_count)
    : column_count_(column_count), ties_(find_ties(simulated, table.outputs().size(), covariates)) {
  for (size_t j = 0; j < table.outputs().size(); ++j) {
    const double step = rounding_step(table.outputs()[j].values,
                                      {simulated.cells + j * simulated.stride, simulated.count});
    if (step > 0) steps_.emplace_back(j, step);
  }
}

scbd_density_rows Recording::of(const scbd_density_rows& rows, std::vector<double>& cells) const {
  if (ties_.empty() && steps_.empty()) return rows;
  cells.assign(rows.cells, rows.cells + column_count_ * rows.stride);
  for (const auto& [j, step] : steps_) {
    for (double& cell : std::span(&cells[j * rows.stride], rows.count))
      cell = step * std::round(cell / step);
  }
  for (const Tie& tie : ties_) tie.mark(rows, &cells[tie.column * rows.stride]);
  return {rows.size, rows.count, rows.stride, cells.data()};
}

}  // namespace scbd::plugins
