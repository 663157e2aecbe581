// Vector loops for large matrices, which lie row after row. Eigen's own are compiled for the oldest
// processor of the family, and take three times as long.
#pragma once

#include <cstddef>

namespace scbd {

struct MatrixFactors {
  const double* left;   // rows by depth
  const double* right;  // depth by width
  size_t rows;
  size_t depth;
  size_t width;
  bool lower = false;  // All of `left` above its diagonal is zero.
};

void multiply(const MatrixFactors& factors, double* out);

// out_i = exp(-|column i of points - centre|^2 / 2). The centre's coordinates lie `step` apart.
void gaussian_kernels(const double* points, size_t dimension, size_t count, const double* centre,
                      size_t step, double* out);

}  // namespace scbd
