// The little linear algebra that low-rank kernels need.
#pragma once

#include <cstddef>
#include <vector>

#include "common/scratch.hpp"

namespace scbd::plugins {

// Column after column, each padded so that vector loops need no remainder.
class Dense {
 public:
  Dense() = default;
  Dense(size_t rows, size_t columns) { reset(rows, columns); }

  // To zeros. Allocates only when it grows.
  void reset(size_t rows, size_t columns) {
    rows_ = rows;
    columns_ = columns;
    values_.assign(stride() * columns, 0.0);
  }
  void add_column() { values_.resize(stride() * ++columns_); }
  void reserve_columns(size_t columns) { values_.reserve(stride() * columns); }

  [[nodiscard]] size_t rows() const { return rows_; }
  [[nodiscard]] size_t columns() const { return columns_; }
  [[nodiscard]] size_t stride() const { return padded(rows_); }
  [[nodiscard]] double* column(size_t j) { return values_.data() + j * stride(); }
  [[nodiscard]] const double* column(size_t j) const { return values_.data() + j * stride(); }
  double& operator()(size_t i, size_t j) { return column(j)[i]; }
  double operator()(size_t i, size_t j) const { return column(j)[i]; }

  [[nodiscard]] Dense transposed() const;

 private:
  size_t rows_ = 0;
  size_t columns_ = 0;
  std::vector<double> values_;
};

// out += left right, on parts of matrices. `left` and `out` are padded like Dense; entry (k, j) of
// the right factor is right[k * right_row_step + j * right_column_step]. An entry of the result is
// summed in the order of k, wherever it lies.
struct Product {
  size_t rows;
  size_t inner;
  size_t columns;
  const double* left;
  size_t left_stride;
  const double* right;
  size_t right_row_step;
  size_t right_column_step;
  double* out;
  size_t out_stride;

  void add() const;
};

// `right` may have more rows than `left` has columns; they are ignored.
void multiply(const Dense& left, const Dense& right, Dense& out);
Dense operator*(const Dense& left, const Dense& right);

// The same for a lower triangular `left`, in half the time.
void multiply_lower(const Dense& left, const Dense& right, Dense& out);

// Adds the outer product of each column of `vectors` with itself to the lower triangle of `sum`.
// Some entries above the diagonal change too.
void add_outer_products(const Dense& vectors, Dense& sum);

Dense inverse_of_lower(const Dense& lower);

struct Spectrum {
  std::vector<double> values;  // The largest first, and none negative.
  Dense vectors;               // One a column.
};

// Of a positive semi-definite matrix, given by its lower triangle.
Spectrum spectrum_of(const Dense& symmetric);

}  // namespace scbd::plugins
