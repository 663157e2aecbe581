// The law of a whole row: each column's, given those before it.
#pragma once

#include <memory>

#include "common/observed_table.hpp"
#include "losses/learned-likelihood/training.hpp"

namespace scbd::plugins {

// A fit of ext/learner.h, with one part for each column.
class RowDensity {
 public:
  RowDensity(const ObservedTable& table, size_t parameter_count,
             const scbd_simulations& simulations);

  [[nodiscard]] size_t part_count() const { return columns_.size(); }
  bool advance(size_t column);

  void log_densities(const double* theta, const scbd_density_rows& rows, Tile& tile,
                     double* values) const;
  void cell_ranks(const double* theta, const scbd_density_rows& rows, Tile& tile, double* below,
                  double* through) const;
  void cell_widths(const scbd_density_rows& rows, double* widths) const;

 private:
  void load_theta(const double* theta, size_t count, Tile& tile) const;

  const scbd_simulations* simulations_;  // Only while it trains.
  size_t parameter_count_;
  size_t column_count_;
  ThetaInputs theta_;
  std::vector<ColumnDensity> columns_;
  std::vector<std::unique_ptr<Training>> trainings_;
};

}  // namespace scbd::plugins
