#include "base/matrix.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <numeric>

namespace scbd {
namespace {

Eigen::MatrixXd to_eigen(const Matrix& symmetric) {
  const auto size = static_cast<Eigen::Index>(symmetric.size);
  return Eigen::Map<const Eigen::MatrixXd>(symmetric.entries.data(), size, size);
}

}  // namespace

double dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

Vector Matrix::times(std::span<const double> v) const {
  Vector product(size);
  for (size_t row = 0; row < size; ++row) product[row] = dot(v, {&entries[row * size], size});
  return product;
}

void Matrix::add_outer(std::span<const double> v, double factor) {
  for (size_t i = 0; i < size; ++i) {
    for (size_t j = 0; j < size; ++j) {
      (*this)(i, j) += factor * v[i] * v[j];
    }
  }
}

void Matrix::add_square(const Matrix& lower, double factor) {
  for (size_t i = 0; i < size; ++i) {
    for (size_t j = 0; j < size; ++j) {
      double sum = 0;
      for (size_t k = 0; k <= std::min(i, j); ++k) sum += lower(i, k) * lower(j, k);
      (*this)(i, j) += factor * sum;
    }
  }
}

std::optional<Matrix> cholesky(const Matrix& matrix) {
  const Eigen::LLT<Eigen::MatrixXd> factored(to_eigen(matrix));
  const Eigen::MatrixXd upper = factored.matrixU();  // Column-major, so L row after row.
  if (factored.info() != Eigen::Success || !upper.allFinite()) {
    return std::nullopt;
  }
  return Matrix{matrix.size, Vector(upper.data(), upper.data() + upper.size())};
}

Matrix triangular_factor(const std::vector<Vector>& vectors) {
  Matrix lower = Matrix::zero(vectors.size());
  for (Vector v : vectors) {
    // Givens rotations fold v into the columns of L.
    for (size_t j = 0; j < lower.size; ++j) {
      const double length = std::hypot(lower(j, j), v[j]);
      if (length == 0) {
        continue;
      }
      const double cosine = lower(j, j) / length;
      const double sine = v[j] / length;
      for (size_t i = j; i < lower.size; ++i) {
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
  for (size_t i = 0; i < lower.size; ++i) {
    double rest = v[i];
    for (size_t j = 0; j < i; ++j) {
      rest -= lower(i, j) * v[j];
    }
    v[i] = rest / lower(i, i);
    squared_length += v[i] * v[i];
  }
  return squared_length;
}

void add_lower_product(const Matrix& lower, std::span<const double> v, double factor,
                       std::span<double> target) {
  for (size_t i = 0; i < lower.size; ++i) {
    double sum = 0;
    for (size_t j = 0; j <= i; ++j) {
      sum += lower(i, j) * v[j];
    }
    target[i] += factor * sum;
  }
}

double log_diagonal_product(const Matrix& lower) {
  double sum = 0;
  for (size_t i = 0; i < lower.size; ++i) {
    sum += std::log(lower(i, i));
  }
  return sum;
}

Eigensystem symmetric_eigensystem(const Matrix& matrix) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(to_eigen(matrix));
  Eigensystem system;
  for (Eigen::Index i = 0; i < solver.eigenvalues().size(); ++i) {
    const double* column = solver.eigenvectors().col(i).data();
    system.values.push_back(solver.eigenvalues()[i]);
    system.vectors.emplace_back(column, column + matrix.size);
  }
  return system;
}

std::vector<Vector> root_of(const Matrix& matrix) {
  Eigensystem system = symmetric_eigensystem(matrix);
  for (size_t k = 0; k < matrix.size; ++k) {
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
