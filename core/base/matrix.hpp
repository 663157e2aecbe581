// The little dense linear algebra that the core needs. It keeps Eigen out of the headers.
#pragma once

#include <optional>
#include <span>
#include <vector>

namespace scbd {

using Vector = std::vector<double>;

// Row after row.
struct Matrix {
  size_t width = 0;
  Vector entries{};

  static Matrix zero(size_t size) { return zero(size, size); }
  static Matrix zero(size_t rows, size_t width) { return {width, Vector(rows * width)}; }
  static Matrix identity(size_t size);

  [[nodiscard]] size_t count() const { return width > 0 ? entries.size() / width : 0; }  // Of rows.
  double& operator()(size_t row, size_t column) { return entries[row * width + column]; }
  double operator()(size_t row, size_t column) const { return entries[row * width + column]; }
  [[nodiscard]] std::span<double> row(size_t i) { return {entries.data() + i * width, width}; }
  [[nodiscard]] std::span<const double> row(size_t i) const {
    return {entries.data() + i * width, width};
  }
  [[nodiscard]] Vector column(size_t j) const;
  [[nodiscard]] Matrix transposed() const;
  void append(std::span<const double> rows) {
    entries.insert(entries.end(), rows.begin(), rows.end());
  }

  // Subtracts each column's mean.
  void centre();
  // Replaces each row v with square * v.
  void transform(const Matrix& square);

  [[nodiscard]] Vector times(std::span<const double> v) const;
  // this += factor * v v'
  void add_outer(std::span<const double> v, double factor);
  // this += factor * L L'
  void add_square(const Matrix& lower, double factor);
};

Matrix product(const Matrix& left, const Matrix& right);
// The same in half the time, where `lower` is lower triangular.
Matrix lower_product(const Matrix& lower, const Matrix& right);

// Of a symmetric matrix. Eigenvalues that are not positive count as zero, at any exponent.
Matrix matrix_power(const Matrix& matrix, double exponent);

// The symmetric part of the sum of a_i b_i' over the rows.
Matrix cross_products(const Matrix& a, const Matrix& b);

// The lower L with L L' = matrix, or nothing when the matrix is not positive definite.
std::optional<Matrix> cholesky(const Matrix& matrix);

// The lower L with L L' = sum of v v' over independent `vectors`, without squaring the condition.
Matrix triangular_factor(const std::vector<Vector>& vectors);

// Replaces v with the solution of L x = v, and returns its squared length.
double solve_lower(const Matrix& lower, std::span<double> v);

// The solution of L X = right.
Matrix solve_lower(const Matrix& lower, Matrix right);

// target += factor * L v
void add_lower_product(const Matrix& lower, std::span<const double> v, double factor,
                       std::span<double> target);

double log_diagonal_product(const Matrix& lower);

struct Eigensystem {
  Vector values;
  std::vector<Vector> vectors;
};

Eigensystem symmetric_eigensystem(const Matrix& matrix);

// Orthogonal vectors whose v v' sum to a symmetric matrix, without its negative eigenvalues.
std::vector<Vector> root_of(const Matrix& matrix);

double dot(std::span<const double> a, std::span<const double> b);

inline double mean_product(std::span<const double> a, std::span<const double> b) {
  return dot(a, b) / static_cast<double>(a.size());
}

// a + factor * b
Vector plus(Vector a, double factor, std::span<const double> b);

}  // namespace scbd
