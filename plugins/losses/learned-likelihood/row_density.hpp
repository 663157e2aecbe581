// The law of a whole row: each column's, given those before it.
#pragma once

#include <memory>

#include "common/observed_table.hpp"
#include "losses/learned-likelihood/ties.hpp"
#include "losses/learned-likelihood/training.hpp"

namespace scbd::plugins {

// A fit of ext/learner.h, with one part for each column.
class RowDensity {
 public:
  RowDensity(const ObservedTable& table, size_t parameter_count,
             const scbd_simulations& simulations);

  [[nodiscard]] size_t part_count() const { return columns_.size(); }
  bool advance(size_t column);

  void log_densities(const double* theta, const scbd_density_rows& given, Tile& tile,
                     double* values) const;
  void cell_ranks(const double* theta, const scbd_density_rows& given, Tile& tile, double* below,
                  double* through) const;
  void cell_widths(const scbd_density_rows& given, double* widths) const;

 private:
  struct MarkedSimulations {
    MarkedSimulations(const scbd_simulations& given, const Ties& ties)
        : rows(ties.marked(*given.rows, cells)), simulations(given) {
      simulations.rows = &rows;
    }
    std::vector<double> cells;
    scbd_density_rows rows;
    scbd_simulations simulations;
  };

  void load_theta(const double* theta, size_t count, Tile& tile) const;

  size_t parameter_count_;
  size_t column_count_;
  Ties ties_;
  std::unique_ptr<MarkedSimulations> marked_;  // Valid only while it trains.
  ThetaInputs theta_;
  std::vector<ColumnDensity> columns_;
  std::vector<std::unique_ptr<Training>> trainings_;
};

}  // namespace scbd::plugins
