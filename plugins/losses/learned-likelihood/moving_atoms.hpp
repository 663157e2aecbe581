// Point masses whose place is a covariate or an earlier output, or a sum or product of one or
// two covariates, with any weights: half a limit of detection, or the age at entry plus ten years
// of follow-up.
#pragma once

#include <scbd/ext/density.h>

#include <span>
#include <vector>

namespace scbd::plugins {

struct MovingAtom {
  struct Term {
    size_t column = 0;
    double origin = 0;
    double slope = 1;
  };
  std::vector<Term> terms;
  double value_at_origin = 0;
  bool is_product = false;  // The slopes are then those of the logarithms.
  double spread = 0;        // Of its places.
  double step = 0;          // Of the column.
  double resolution = 0;    // A value this near is on it.

  // How far a value lies above it.
  [[nodiscard]] double gap(const scbd_density_rows& rows, size_t row, double value) const;
  [[nodiscard]] bool holds(const scbd_density_rows& rows, size_t row, double value) const;
};

// From the rows `tried`. `given` are the covariates and then the earlier outputs. `observed` are
// the column's values in the table.
std::vector<MovingAtom> find_moving_atoms(const scbd_density_rows& rows, size_t column,
                                          std::span<const size_t> given, size_t covariate_count,
                                          std::vector<size_t> tried,
                                          std::span<const double> observed);

}  // namespace scbd::plugins
