#include "base/matrix.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/matrix_kernels.hpp"

namespace scbd {
namespace {

Eigen::MatrixXd to_eigen(const Matrix& symmetric) {
  const auto size = static_cast<Eigen::Index>(symmetric.width);
  return Eigen::Map<const Eigen::MatrixXd>(symmetric.entries.data(), size, size);
}

}  // namespace

double dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

Matrix Matrix::identity(size_t size) {
  Matrix matrix = zero(size);
  for (size_t j = 0; j < size; ++j) matrix(j, j) = 1;
  return matrix;
}

Vector Matrix::column(size_t j) const {
  Vector taken(count());
  for (size_t i = 0; i < taken.size(); ++i) taken[i] = (*this)(i, j);
  return taken;
}

Matrix Matrix::transposed() const {
  Matrix other = zero(width, count());
  for (size_t i = 0; i < other.width; ++i) {
    for (size_t j = 0; j < width; ++j) other(j, i) = (*this)(i, j);
  }
  return other;
}

void Matrix::centre() {
  const size_t rows = count();
  Vector mean(width);
  for (size_t i = 0; i < rows; ++i) {
    mean = plus(std::move(mean), 1 / static_cast<double>(rows), row(i));
  }
  for (size_t i = 0; i < rows; ++i) {
    for (size_t j = 0; j < width; ++j) (*this)(i, j) -= mean[j];
  }
}

void Matrix::transform(const Matrix& square) { *this = product(*this, square.transposed()); }

Vector Matrix::times(std::span<const double> v) const {
  Vector image(count());
  for (size_t i = 0; i < image.size(); ++i) image[i] = dot(v, row(i));
  return image;
}

void Matrix::add_outer(std::span<const double> v, double factor) {
  for (size_t i = 0; i < width; ++i) {
    for (size_t j = 0; j < width; ++j) {
      (*this)(i, j) += factor * v[i] * v[j];
    }
  }
}

void Matrix::add_square(const Matrix& lower, double factor) {
  for (size_t i = 0; i < width; ++i) {
    for (size_t j = 0; j < width; ++j) {
      double sum = 0;
      for (size_t k = 0; k <= std::min(i, j); ++k) sum += lower(i, k) * lower(j, k);
      (*this)(i, j) += factor * sum;
    }
  }
}

Matrix product(const Matrix& left, const Matrix& right) {
  Matrix out = Matrix::zero(left.count(), right.width);
  multiply({left.entries.data(), right.entries.data(), left.count(), left.width, right.width},
           out.entries.data());
  return out;
}

Matrix lower_product(const Matrix& lower, const Matrix& right) {
  Matrix out = Matrix::zero(lower.width, right.width);
  multiply(
      {lower.entries.data(), right.entries.data(), lower.width, lower.width, right.width, true},
      out.entries.data());
  return out;
}

Matrix matrix_power(const Matrix& matrix, double exponent) {
  const Eigensystem system = symmetric_eigensystem(matrix);
  Matrix power = Matrix::zero(matrix.width);
  for (size_t k = 0; k < matrix.width; ++k) {
    if (system.values[k] > 0) {
      power.add_outer(system.vectors[k], std::pow(system.values[k], exponent));
    }
  }
  return power;
}

Matrix cross_products(const Matrix& a, const Matrix& b) {
  Matrix sum = a.count() > 0 ? product(a.transposed(), b) : Matrix::zero(a.width);
  for (size_t j = 0; j < sum.width; ++j) {
    for (size_t k = 0; k < j; ++k) sum(j, k) = sum(k, j) = (sum(j, k) + sum(k, j)) / 2;
  }
  return sum;
}

std::optional<Matrix> cholesky(const Matrix& matrix) {
  const Eigen::LLT<Eigen::MatrixXd> factored(to_eigen(matrix));
  const Eigen::MatrixXd upper = factored.matrixU();  // Column-major, so L row after row.
  if (factored.info() != Eigen::Success || !upper.allFinite()) {
    return std::nullopt;
  }
  return Matrix{matrix.width, Vector(upper.data(), upper.data() + upper.size())};
}

Matrix triangular_factor(const std::vector<Vector>& vectors) {
  Matrix lower = Matrix::zero(vectors.size());
  for (Vector v : vectors) {
    // Givens rotations fold v into the columns of L.
    for (size_t j = 0; j < lower.width; ++j) {
      const double length = std::hypot(lower(j, j), v[j]);
      if (length == 0) {
        continue;
      }
      const double cosine = lower(j, j) / length;
      const double sine = v[j] / length;
      for (size_t i = j; i < lower.width; ++i) {
        const double rotated = cosine * lower(i, j) + sine * v[i];
        v[i] = cosine * v[i] - sine * lower(i, j);
        lower(i, j) = rotated;
      }
    }
  }
  return lower;
}

double solve_lower(const Matrix& lower, std::span<double> v) {
  double squared_length = 0;
  for (size_t i = 0; i < lower.width; ++i) {
    double rest = v[i];
    for (size_t j = 0; j < i; ++j) {
      rest -= lower(i, j) * v[j];
    }
    v[i] = rest / lower(i, i);
    squared_length += v[i] * v[i];
  }
  return squared_length;
}

Matrix solve_lower(const Matrix& lower, Matrix right) {
  Vector known(right.width);
  for (size_t i = 0; i < lower.width; ++i) {
    multiply({lower.row(i).data(), right.entries.data(), 1, i, right.width}, known.data());
    for (size_t j = 0; j < right.width; ++j) right(i, j) = (right(i, j) - known[j]) / lower(i, i);
  }
  return right;
}

void add_lower_product(const Matrix& lower, std::span<const double> v, double factor,
                       std::span<double> target) {
  for (size_t i = 0; i < lower.width; ++i) {
    double sum = 0;
    for (size_t j = 0; j <= i; ++j) {
      sum += lower(i, j) * v[j];
    }
    target[i] += factor * sum;
  }
}

double log_diagonal_product(const Matrix& lower) {
  double sum = 0;
  for (size_t i = 0; i < lower.width; ++i) {
    sum += std::log(lower(i, i));
  }
  return sum;
}

Eigensystem symmetric_eigensystem(const Matrix& matrix) {
  if (matrix.width == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(to_eigen(matrix));
  Eigensystem system;
  for (Eigen::Index i = 0; i < solver.eigenvalues().size(); ++i) {
    const double* column = solver.eigenvectors().col(i).data();
    system.values.push_back(solver.eigenvalues()[i]);
    system.vectors.emplace_back(column, column + matrix.width);
  }
  return system;
}

std::vector<Vector> root_of(const Matrix& matrix) {
  Eigensystem system = symmetric_eigensystem(matrix);
  for (size_t k = 0; k < matrix.width; ++k) {
    for (double& entry : system.vectors[k]) entry *= std::sqrt(std::max(0.0, system.values[k]));
  }
  return system.vectors;
}

Vector plus(Vector a, double factor, std::span<const double> b) {
  for (size_t i = 0; i < a.size(); ++i) {
    a[i] += factor * b[i];
  }
  return a;
}

}  // namespace scbd
