// The vector loops of a ColumnDensity. Each handles the first `count` rows of a tile.
#pragma once

#include "losses/learned-likelihood/column_density.hpp"

namespace scbd::plugins {

// Cell j of row i is cells[j * stride + i]. Sets `tile.cells`.
void encode_cells(const ColumnDensity& density, const double* cells, size_t stride, size_t count,
                  Tile& tile);

// From `tile.theta` and `tile.cells`, sets `tile.fitted` and the network's inputs.
void encode_inputs(const ColumnDensity& density, size_t count, Tile& tile);

// From the column's values, `tile.fitted` and `tile.edges`, sets `tile.targets`.
void encode_targets(const ColumnDensity& density, const double* values, size_t count, Tile& tile);

void run_network(const ColumnDensity& density, size_t count, Tile& tile);

// Rows `first` to `last` of a tile, which share the network's outputs for one row.
struct Run {
  size_t first;
  size_t last;
  size_t output_row;
};

// Each sets `tile.targets[kLogDensity]`, without the transform's Jacobian. Runs must come in order.
void write_log_densities(const ColumnDensity& density, size_t count, Tile& tile);
void write_log_densities(const ColumnDensity& density, const Run& run, Tile& tile);

// Adds them to `sums`, with the Jacobian, wherever the column's value is no gap.
void add_log_densities(const double* values, size_t count, const Tile& tile, double* sums);

// As ext/density.h defines them, given that the row did not fail. `values` are the column's.
void write_ranks(const ColumnDensity& density, const double* values, size_t count, const Tile& tile,
                 double* below, double* through);

// Of minus the mean log density over a whole tile of inputs and targets.
void write_gradient(const ColumnDensity& density, Tile& tile, float* gradient);

// One step of AdamW (Loshchilov and Hutter 2019), with the gradient's norm clipped.
struct AdamStep {
  size_t count;   // A multiple of 16.
  size_t number;  // From 1.
  float rate;
  const float* decays;  // For each weight.
  const float* gradient;
  float* means;
  float* squares;
  float* weights;

  void take() const;
};

}  // namespace scbd::plugins
