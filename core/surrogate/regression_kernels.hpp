// Vector kernels for the regression's large arrays. Eigen's own are compiled for the oldest
// processor of the family, and take three times as long.
#pragma once

#include <cstddef>

namespace scbd {

// Column after column, with no gap. `rows` is a multiple of kLanes; no alignment is needed.
struct TallColumns {
  const double* values;
  size_t rows;
  size_t columns;
};

// out = left * right, where `right` has `columns` columns of left.columns numbers each. With
// `upper`, right is upper triangular, and what lies below its diagonal must be zero.
void multiply_tall(const TallColumns& left, const double* right, size_t columns, bool upper,
                   double* out);

// out_i = exp(-|row i - centre|^2 / 2). The centre's coordinates lie `step` apart.
void gaussian_of_rows(const TallColumns& points, const double* centre, size_t step, double* out);

}  // namespace scbd
