#include "surrogate/padded_matrix.hpp"

#include <algorithm>

#include "base/aligned.hpp"

namespace scbd {

PaddedMatrix::PaddedMatrix(size_t row_count, size_t column_count)
    : rows(row_count), stride(padded(row_count)), columns(column_count), values(stride * columns) {}

PaddedMatrix PaddedMatrix::transposed() const {
  PaddedMatrix other(columns, rows);
  for (size_t j = 0; j < columns; ++j) {
    for (size_t i = 0; i < rows; ++i) other(j, i) = (*this)(i, j);
  }
  return other;
}

PaddedMatrix PaddedMatrix::rows_times(std::span<const double> factors) const {
  PaddedMatrix other = *this;
  for (size_t j = 0; j < columns; ++j) {
    for (size_t i = 0; i < rows; ++i) other(i, j) *= factors[i];
  }
  return other;
}

Vector PaddedMatrix::row_squares() const {
  Vector sums(rows);
  for (size_t j = 0; j < columns; ++j) {
    for (size_t i = 0; i < rows; ++i) sums[i] += (*this)(i, j) * (*this)(i, j);
  }
  return sums;
}

Vector PaddedMatrix::packed() const {
  Vector entries(rows * columns);
  for (size_t j = 0; j < columns; ++j) std::copy_n(&values[j * stride], rows, &entries[j * rows]);
  return entries;
}

PaddedMatrix times(const PaddedMatrix& left, const Vector& right, bool upper) {
  PaddedMatrix out(left.rows, right.size() / left.columns);
  multiply_tall(left.tall(), right.data(), out.columns, upper, out.values.data());
  return out;
}

PaddedMatrix solve_rows(const Matrix& lower, PaddedMatrix right) {
  Vector known(right.stride);
  for (size_t m = 0; m < lower.size; ++m) {
    multiply_tall({right.values.data(), right.stride, m}, &lower.entries[m * lower.size], 1, false,
                  known.data());
    for (size_t i = 0; i < right.rows; ++i) right(i, m) = (right(i, m) - known[i]) / lower(m, m);
  }
  return right;
}

PaddedMatrix inverse_transpose(const Matrix& lower) {
  PaddedMatrix identity(lower.size, lower.size);
  for (size_t m = 0; m < lower.size; ++m) identity(m, m) = 1;
  return solve_rows(lower, identity);
}

}  // namespace scbd
