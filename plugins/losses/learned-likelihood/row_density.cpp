#include "losses/learned-likelihood/row_density.hpp"

#include <algorithm>

#include "common/derived_seed.hpp"
#include "losses/learned-likelihood/starting_point.hpp"

namespace scbd::plugins {

RowDensity::RowDensity(const ObservedTable& table, size_t parameter_count,
                       const scbd_simulations& simulations)
    : simulations_(&simulations),
      parameter_count_(parameter_count),
      column_count_(table.outputs().size() + table.covariates().columns().size()),
      theta_(simulations, parameter_count),
      trainings_(table.outputs().size()) {
  constexpr size_t kMostCurvedCovariates = 3;
  const std::vector<sdk::Column>& covariates = table.covariates().columns();
  std::vector<CellInputs> given;
  given.reserve(column_count_);
  for (const sdk::Column& covariate : covariates) {
    given.push_back(covariate_inputs(table.outputs().size() + given.size(), covariate.values,
                                     !covariate.levels.empty(),
                                     covariates.size() <= kMostCurvedCovariates));
  }
  const scbd_density_rows& rows = *simulations.rows;
  for (size_t j = 0; j < table.outputs().size(); ++j) {
    const std::span values(rows.cells + j * rows.stride, rows.count);
    columns_.push_back(
        {j, find_cell_kind(values, !table.outputs()[j].levels.empty()), theta_.count(), given});
    if (j + 1 < table.outputs().size())
      given.push_back(output_inputs(j, values, columns_.back().kind));
  }
}

bool RowDensity::advance(size_t column) {
  std::unique_ptr<Training>& training = trainings_[column];
  if (!training) {
    ColumnDensity& density = columns_[column];
    const uint64_t seed = derived_seed(simulations_->seed, column);
    Cases cases(*simulations_, false, theta_, parameter_count_, column_count_, column,
                derived_seed(seed, 0));
    Cases held_out(*simulations_, true, theta_, parameter_count_, column_count_, column,
                   derived_seed(seed, 0));
    choose_starting_point(density, theta_.free_count(), cases, derived_seed(seed, 1));
    training = std::make_unique<Training>(density, cases, held_out,
                                          (simulations_->flags & SCBD_FIT_QUICKLY) != 0,
                                          derived_seed(seed, 2));
  }
  if (!training->advance()) return false;
  training.reset();
  return true;
}

void RowDensity::log_densities(const double* theta, const scbd_density_rows& rows, Tile& tile,
                               double* values) const {
  tile.make_room(columns_.back());
  std::vector<double> inputs(theta_.count());
  theta_.write(theta, inputs.data());
  for (size_t u = 0; u < inputs.size(); ++u) tile.theta[1 + u].fill(inputs[u]);
  std::fill_n(values, padded(rows.count), 0.0);
  for (const ColumnDensity& density : columns_) {
    tile.make_room(density);
    // Given nothing but theta, every row has the same mixture.
    const bool shared = density.given.empty();
    if (shared) {
      encode_inputs(density, kSharedRows, tile);
      run_network(density, kSharedRows, tile);
      tile.fitted.fill(double{tile.fitted[0]});
    }
    for (size_t first = 0; first < rows.count; first += kTile) {
      const size_t count = std::min<size_t>(kTile, rows.count - first);
      if (!shared) {
        encode_cells(density, rows.cells + first, rows.stride, count, tile);
        encode_inputs(density, count, tile);
        run_network(density, count, tile);
      }
      encode_targets(density, rows.cells + density.column * rows.stride + first, count, tile);
      add_log_densities(density, count, shared, tile, values + first);
    }
    if (std::isnan(rows.cells[0])) return;  // The first column gives the chance of a failure.
  }
}

void RowDensity::cell_widths(const scbd_density_rows& rows, double* widths) const {
  for (const ColumnDensity& density : columns_) {
    for (size_t i = density.column * rows.stride; i < density.column * rows.stride + rows.count;
         ++i) {
      widths[i] = density.kind.width_of(rows.cells[i]);
    }
  }
}

}  // namespace scbd::plugins
