#include "losses/learned-likelihood/row_density.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "common/derived_seed.hpp"
#include "losses/learned-likelihood/starting_point.hpp"

namespace scbd::plugins {
namespace {

void lay_out_by_input(ColumnDensity& density) {
  std::vector<Lanes>& laid = density.weights_by_input;
  for (const Layer& layer : density.layers) {
    const size_t first = laid.size();
    const size_t width = layer.padded_outputs() / kMostLanes;
    laid.resize(first + (1 + layer.inputs) * width);
    for (size_t o = 0; o < layer.outputs; ++o) {
      for (size_t k = 0; k <= layer.inputs; ++k) {
        laid[first + k * width + o / kMostLanes][o % kMostLanes] =
            density.weights[k == 0 ? layer.first_bias() + o
                                   : layer.first_weight + o * layer.inputs + k - 1];
      }
    }
  }
}

// Neighbours that are given the same cells have the same mixture. False when too few are.
bool find_runs(const ColumnDensity& density, const scbd_density_rows& rows,
               std::vector<size_t>& ends) {
  constexpr size_t kLeastMeanLength = 6;
  const size_t most = std::min<size_t>(kTile, 1 + rows.count / kLeastMeanLength);
  ends.clear();
  for (size_t i = density.given.empty() ? rows.count : 1; i < rows.count; ++i) {
    const auto differs = [&](const CellInputs& given) {
      const double* cell = rows.cells + given.column * rows.stride + i;
      return cell[0] != cell[-1];
    };
    if (std::ranges::any_of(density.given, differs)) ends.push_back(i);
    if (ends.size() == most) return false;
  }
  ends.push_back(rows.count);
  return true;
}

void run_network_at(const ColumnDensity& density, const double* cells, size_t stride, size_t count,
                    Tile& tile) {
  encode_cells(density, cells, stride, count, tile);
  encode_inputs(density, count, tile);
  run_network(density, count, tile);
}

void run_network_for_runs(const ColumnDensity& density, const scbd_density_rows& rows,
                          size_t column_count, Tile& tile) {
  const size_t count = tile.run_ends.size();
  const size_t stride = padded(count);
  tile.run_cells.resize(column_count * stride);
  for (const CellInputs& given : density.given) {
    for (size_t r = 0; r < stride; ++r) {
      tile.run_cells[given.column * stride + r] =
          rows.cells[given.column * rows.stride + tile.run_ends[std::min(r, count - 1)] - 1];
    }
  }
  run_network_at(density, tile.run_cells.data(), stride, count, tile);
  tile.run_fitted.assign(tile.fitted.data(), tile.fitted.data() + count);
}

// Calls `visit` for the part of each run that lies in the tile of these rows.
template <class Visit>
void for_each_run(const Tile& tile, size_t first, size_t count, const Visit& visit) {
  size_t r = std::ranges::upper_bound(tile.run_ends, first) - tile.run_ends.begin();
  for (size_t begin = 0; begin < count; ++r) {
    const size_t end = std::min(count, tile.run_ends[r] - first);
    visit(Run{std::exchange(begin, end), end, r});
  }
}

std::vector<size_t> covariate_columns(const ObservedTable& table) {
  std::vector<size_t> columns(table.covariates().columns().size());
  std::iota(columns.begin(), columns.end(), table.outputs().size());
  return columns;
}

}  // namespace

RowDensity::RowDensity(const ObservedTable& table, size_t parameter_count,
                       const scbd_simulations& simulations)
    : parameter_count_(parameter_count),
      column_count_(table.outputs().size() + table.covariates().columns().size() +
                    simulations.summary_count),
      ties_(*simulations.rows, table, covariate_columns(table), column_count_),
      marked_(std::make_unique<MarkedSimulations>(simulations, ties_)),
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
  const scbd_density_rows& rows = marked_->rows;
  for (size_t j = column_count_ - simulations.summary_count; j < column_count_; ++j) {
    given.push_back(summary_inputs(j, {rows.cells + j * rows.stride, rows.count}));
  }
  for (size_t j = 0; j < table.outputs().size(); ++j) {
    const std::span values(rows.cells + j * rows.stride, rows.count);
    columns_.push_back({j, find_cell_kind(values, !table.outputs()[j].levels.empty()),
                        theta_.count(), given, simulations.summary_count > 0});
    // The check of a series takes differences in theta, which must not cross an edge.
    if (ColumnDensity& own = columns_.back(); own.kind.step == 0 && !own.of_series) {
      own.transform.edges =
          find_edges(marked_->simulations, parameter_count, j, own.kind, covariate_columns(table));
    }
    if (j + 1 < table.outputs().size())
      given.push_back(output_inputs(j, values, columns_.back().kind));
  }
}

bool RowDensity::advance(size_t column) {
  std::unique_ptr<Training>& training = trainings_[column];
  if (!training) {
    const scbd_simulations& simulations = marked_->simulations;
    ColumnDensity& density = columns_[column];
    const uint64_t seed = derived_seed(simulations.seed, column);
    Cases cases(simulations, false, theta_, parameter_count_, column_count_, column,
                derived_seed(seed, 0));
    Cases held_out(simulations, true, theta_, parameter_count_, column_count_, column,
                   derived_seed(seed, 0));
    const bool quickly = (simulations.flags & SCBD_FIT_QUICKLY) != 0;
    choose_starting_point(density, theta_.free_count(), cases, quickly, derived_seed(seed, 1));
    training = std::make_unique<Training>(density, cases, held_out, quickly, derived_seed(seed, 2));
  }
  if (!training->advance()) return false;
  training.reset();
  lay_out_by_input(columns_[column]);
  return true;
}

void RowDensity::load_theta(const double* theta, size_t count, Tile& tile) const {
  tile.make_room(columns_.back());
  std::vector<double>& inputs = tile.one_theta;
  inputs.resize(theta_.count());
  theta_.write(theta, inputs.data());
  for (size_t u = 0; u < inputs.size(); ++u) {
    std::fill_n(tile.theta[1 + u].begin(), std::min<size_t>(kTile, padded(count)), inputs[u]);
  }
}

void RowDensity::log_densities(const double* theta, const scbd_density_rows& given, Tile& tile,
                               double* values) const {
  const scbd_density_rows rows = ties_.marked(given, tile.marked_cells);
  load_theta(theta, rows.count, tile);
  std::fill_n(values, padded(rows.count), 0.0);
  for (const ColumnDensity& density : columns_) {
    tile.make_room(density);
    tile.set_pace(density, theta, 0, kTile);
    const bool in_runs = find_runs(density, rows, tile.run_ends);
    if (in_runs) run_network_for_runs(density, rows, column_count_, tile);
    for (size_t first = 0; first < rows.count; first += kTile) {
      const size_t count = std::min<size_t>(kTile, rows.count - first);
      const double* cells = rows.cells + density.column * rows.stride + first;
      tile.place_edges(density.transform, theta, rows.cells + first, rows.stride, 0, count);
      if (in_runs) {
        for_each_run(tile, first, count, [&](const Run& run) {
          std::fill(&tile.fitted[run.first], &tile.fitted[run.last],
                    tile.run_fitted[run.output_row]);
        });
        encode_targets(density, cells, count, tile);
        for_each_run(tile, first, count,
                     [&](const Run& run) { write_log_densities(density, run, tile); });
      } else {
        run_network_at(density, rows.cells + first, rows.stride, count, tile);
        encode_targets(density, cells, count, tile);
        write_log_densities(density, count, tile);
      }
      add_log_densities(cells, count, tile, values + first);
    }
    if (std::isnan(rows.cells[0])) return;  // The first column gives the chance of a failure.
  }
}

void RowDensity::cell_ranks(const double* theta, const scbd_density_rows& given, Tile& tile,
                            double* below, double* through) const {
  const scbd_density_rows rows = ties_.marked(given, tile.marked_cells);
  load_theta(theta, rows.count, tile);
  for (const ColumnDensity& density : columns_) {
    tile.make_room(density);
    tile.set_pace(density, theta, 0, kTile);
    for (size_t first = 0; first < rows.count; first += kTile) {
      const size_t count = std::min<size_t>(kTile, rows.count - first);
      const size_t place = density.column * rows.stride + first;
      run_network_at(density, rows.cells + first, rows.stride, count, tile);
      tile.place_edges(density.transform, theta, rows.cells + first, rows.stride, 0, count);
      encode_targets(density, rows.cells + place, count, tile);
      write_ranks(density, rows.cells + place, count, tile, below + place, through + place);
    }
  }
}

void RowDensity::cell_widths(const scbd_density_rows& given, double* widths) const {
  std::vector<double> cells;
  const scbd_density_rows rows = ties_.marked(given, cells);
  for (const ColumnDensity& density : columns_) {
    for (size_t i = density.column * rows.stride; i < density.column * rows.stride + rows.count;
         ++i) {
      widths[i] = rows.cells[i] == given.cells[i] || std::isnan(rows.cells[i])
                      ? density.kind.width_of(rows.cells[i])
                      : ties_.width_of(rows.cells[i]);
    }
  }
}

}  // namespace scbd::plugins
