// Small dense algebra on rows of numbers, for the sandwich and the check of fit.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/matrix.hpp"

namespace scbd {

// `width` numbers a row, row after row.
struct RowValues {
  size_t width = 1;
  Vector values;

  static RowValues zero(size_t count, size_t width) { return {width, Vector(count * width)}; }
  [[nodiscard]] size_t count() const { return values.size() / width; }
  [[nodiscard]] std::span<double> row(size_t i) { return {values.data() + i * width, width}; }
  [[nodiscard]] std::span<const double> row(size_t i) const {
    return {values.data() + i * width, width};
  }
  [[nodiscard]] Vector column(size_t j) const;

  // Subtracts each column's mean.
  void centre();
  // Replaces each row v with matrix * v.
  void transform(const Matrix& matrix);
};

Matrix matrix_product(const Matrix& left, const Matrix& right);

// Of a symmetric matrix. Eigenvalues that are not positive count as zero, at any exponent.
Matrix matrix_power(const Matrix& matrix, double exponent);

// The symmetric part of the sum of a_i b_i' over the rows.
Matrix cross_products(const RowValues& a, const RowValues& b);

// Weighted least squares through the origin, of many responses on the same few regressors.
class SlopeFit {
 public:
  SlopeFit(size_t regressors, size_t responses)
      : gram_(Matrix::zero(regressors)), products_(RowValues::zero(responses, regressors)) {}

  void add(std::span<const double> x, std::span<const double> y, double weight = 1);

  [[nodiscard]] const Matrix& gram() const { return gram_; }

  // One row a response. Nothing when the regressors do not span their space.
  [[nodiscard]] std::optional<RowValues> slopes() &&;

 private:
  Matrix gram_;
  RowValues products_;
};

// The value at this share of sorted values, which must not be empty.
double sorted_quantile(std::span<const double> sorted, double share);

// The share of sorted values below x, with those equal to x counting half.
double mid_rank(std::span<const double> sorted, double x);

}  // namespace scbd
