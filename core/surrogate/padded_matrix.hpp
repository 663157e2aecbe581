// A dense matrix in the layout of regression_kernels.hpp, and the few operations on it that the
// regression needs.
#pragma once

#include <span>

#include "base/matrix.hpp"
#include "surrogate/regression_kernels.hpp"

namespace scbd {

// Column after column, each padded to whole vectors.
struct PaddedMatrix {
  PaddedMatrix() = default;
  PaddedMatrix(size_t row_count, size_t column_count);  // Of zeros.

  double& operator()(size_t row, size_t column) { return values[column * stride + row]; }
  double operator()(size_t row, size_t column) const { return values[column * stride + row]; }
  [[nodiscard]] TallColumns tall() const { return {values.data(), stride, columns}; }

  [[nodiscard]] PaddedMatrix transposed() const;
  [[nodiscard]] PaddedMatrix rows_times(std::span<const double> factors) const;
  [[nodiscard]] Vector row_squares() const;
  // Without the padding, as the right side of a product.
  [[nodiscard]] Vector packed() const;

  size_t rows = 0;
  size_t stride = 0;
  size_t columns = 0;
  Vector values;
};

// `right` is packed. With `upper`, it is upper triangular.
PaddedMatrix times(const PaddedMatrix& left, const Vector& right, bool upper = false);

// X with X L' = right, for a lower triangular L: each row of `right` is solved against L.
PaddedMatrix solve_rows(const Matrix& lower, PaddedMatrix right);

// The transpose of L's inverse, which is upper triangular.
PaddedMatrix inverse_transpose(const Matrix& lower);

}  // namespace scbd
