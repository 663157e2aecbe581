// The little dense linear algebra that the core needs. Eigen stays inside matrix.cpp.
#pragma once

#include <optional>
#include <span>
#include <vector>

namespace scbd {

using Vector = std::vector<double>;

// Square, row after row.
struct Matrix {
  size_t size = 0;
  Vector entries;

  static Matrix zero(size_t size) { return {size, Vector(size * size)}; }
  double& operator()(size_t row, size_t column) { return entries[row * size + column]; }
  double operator()(size_t row, size_t column) const { return entries[row * size + column]; }

  [[nodiscard]] Vector times(std::span<const double> v) const;
  // this += factor * v v'
  void add_outer(std::span<const double> v, double factor);
  // this += factor * L L'
  void add_square(const Matrix& lower, double factor);
};

// The lower L with L L' = matrix, or nothing when the matrix is not positive definite.
std::optional<Matrix> cholesky(const Matrix& matrix);

// The lower L with L L' = sum of v v' over independent `vectors`, without squaring the condition.
Matrix triangular_factor(const std::vector<Vector>& vectors);

// Replaces v with the solution of L x = v, and returns its squared length.
double solve_lower(const Matrix& lower, std::span<double> v);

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

// a + factor * b
Vector plus(Vector a, double factor, std::span<const double> b);

}  // namespace scbd
