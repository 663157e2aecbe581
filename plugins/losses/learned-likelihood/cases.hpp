// The simulated rows from which one column's density learns, in a random order.
#pragma once

#include <cstdint>
#include <vector>

#include "losses/learned-likelihood/kernels.hpp"

namespace scbd::plugins {

class Cases {
 public:
  // With `held_out`, those from which the fit may not learn.
  Cases(const scbd_simulations& simulations, bool held_out, const ThetaInputs& theta,
        size_t parameter_count, size_t column_count, size_t column, uint64_t seed);

  [[nodiscard]] size_t size() const { return cases_.size(); }
  [[nodiscard]] std::span<const double> theta(size_t place) const {
    return {cases_[place].theta, parameter_count_};
  }

  // Sets `tile.theta`, `tile.cells` and `tile.edges` for the cases from `first` on, and returns
  // their values.
  std::span<const double> load(const ColumnDensity& density, size_t first, Tile& tile);

 private:
  struct Case {
    size_t row;
    size_t first_input;
    const double* theta;
  };
  const scbd_density_rows& rows_;
  size_t parameter_count_;
  std::vector<Case> cases_;
  std::vector<double> theta_inputs_;
  std::vector<double> cells_;
};

}  // namespace scbd::plugins
