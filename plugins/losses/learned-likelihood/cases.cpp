#include "losses/learned-likelihood/cases.hpp"

#include <algorithm>
#include <cmath>

#include "common/derived_seed.hpp"

namespace scbd::plugins {

Cases::Cases(const scbd_simulations& simulations, bool held_out, const ThetaInputs& theta,
             size_t parameter_count, size_t column_count, size_t column, uint64_t seed)
    : rows_(*simulations.rows), parameter_count_(parameter_count), cells_(column_count * kTile) {
  constexpr size_t kMostCases = 2'000'000;  // More would hardly be seen once.
  size_t seen = 0;
  for (size_t b = 0; b < simulations.batch_count; ++b) {
    if ((b % simulations.fit_count != simulations.fit_index) != held_out) continue;
    const size_t first_input = theta_inputs_.size();
    theta_inputs_.resize(first_input + theta.count());
    theta.write(simulations.thetas + b * parameter_count, &theta_inputs_[first_input]);
    for (size_t row = b > 0 ? simulations.batch_ends[b - 1] : 0; row < simulations.batch_ends[b];
         ++row) {
      // The first column gives the chance of a failure.
      if (column > 0 && std::isnan(rows_.cells[row])) continue;
      if (std::isinf(rows_.cells[column * rows_.stride + row])) continue;
      // A shuffled reservoir sample.
      const size_t place = derived_seed(seed, row) % ++seen;
      if (seen <= kMostCases) cases_.push_back(place < cases_.size() ? cases_[place] : Case());
      if (place < kMostCases)
        cases_[place] = {row, first_input, simulations.thetas + b * parameter_count};
    }
  }
}

std::span<const double> Cases::load(const ColumnDensity& density, size_t first, Tile& tile) {
  const size_t count = std::min(kTile, size() - first);
  for (size_t i = 0; i < count; ++i) {
    const Case& one = cases_[first + i];
    tile.place_edges(density.transform, one.theta, rows_.cells + one.row, rows_.stride, i, 1);
    tile.set_pace(density, one.theta, i, 1);
    for (size_t u = 0; u < density.theta_inputs; ++u) {
      tile.theta[1 + u][i] = theta_inputs_[one.first_input + u];
    }
    for (size_t j = 0; j < cells_.size() / kTile; ++j) {
      cells_[j * kTile + i] = rows_.cells[j * rows_.stride + one.row];
    }
  }
  encode_cells(density, cells_.data(), kTile, count, tile);
  return {&cells_[density.column * kTile], count};
}

}  // namespace scbd::plugins
