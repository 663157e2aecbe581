#include "common/dense.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <stdexcept>

namespace scbd::plugins {
namespace {

// Triangular products skip the zeros in panels of this many rows.
constexpr size_t kPanelRows = 64;

}  // namespace

Dense Dense::transposed() const {
  Dense result(columns_, rows_);
  for (size_t j = 0; j < columns_; ++j) {
    for (size_t i = 0; i < rows_; ++i) {
      result(j, i) = (*this)(i, j);
    }
  }
  return result;
}

void multiply(const Dense& left, const Dense& right, Dense& out) {
  out.reset(left.rows(), right.columns());
  Product{
      left.rows(), left.columns(), right.columns(), left.column(0), left.stride(), right.column(0),
      1,           right.stride(), out.column(0),   out.stride()}
      .add();
}

Dense operator*(const Dense& left, const Dense& right) {
  Dense out;
  multiply(left, right, out);
  return out;
}

void multiply_lower(const Dense& left, const Dense& right, Dense& out) {
  out.reset(left.rows(), right.columns());
  for (size_t first = 0; first < left.rows(); first += kPanelRows) {
    const size_t end = std::min(first + kPanelRows, left.rows());
    Product{end - first,     end, right.columns(), left.column(0) + first, left.stride(),
            right.column(0), 1,   right.stride(),  out.column(0) + first,  out.stride()}
        .add();
  }
}

void add_outer_products(const Dense& vectors, Dense& sum) {
  for (size_t first = 0; first < vectors.rows(); first += kPanelRows) {
    const size_t end = std::min(first + kPanelRows, vectors.rows());
    Product{end - first,       vectors.columns(), end, vectors.column(0) + first, vectors.stride(),
            vectors.column(0), vectors.stride(),  1,   sum.column(0) + first,     sum.stride()}
        .add();
  }
}

// Row k of the inverse is (e_k - the sum over j < k of L_kj times row j) / L_kk.
Dense inverse_of_lower(const Dense& lower) {
  const size_t size = lower.rows();
  Dense rows(size, size);
  for (size_t k = 0; k < size; ++k) {
    double* row = rows.column(k);
    Product{k, k, 1, rows.column(0), rows.stride(), lower.column(0) + k, lower.stride(), 0, row, 0}
        .add();
    for (size_t j = 0; j < k; ++j) {
      row[j] /= -lower(k, k);
    }
    row[k] = 1 / lower(k, k);
  }
  return rows.transposed();
}

Spectrum spectrum_of(const Dense& symmetric) {
  const size_t size = symmetric.rows();
  Spectrum spectrum{std::vector<double>(size), Dense(size, size)};
  if (size == 0) {
    return spectrum;
  }
  const auto last = static_cast<Eigen::Index>(size) - 1;
  Eigen::MatrixXd matrix(last + 1, last + 1);
  for (size_t j = 0; j < size; ++j) {
    std::copy_n(symmetric.column(j), size, matrix.data() + j * size);
  }
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(matrix);
  if (solver.info() != Eigen::Success) {
    throw std::runtime_error("the kernel's features have no finite covariance; rescale the data");
  }
  for (size_t j = 0; j < size; ++j) {
    const Eigen::Index from = last - static_cast<Eigen::Index>(j);
    spectrum.values[j] = std::max(solver.eigenvalues()[from], 0.0);
    std::copy_n(solver.eigenvectors().col(from).data(), size, spectrum.vectors.column(j));
  }
  return spectrum;
}

}  // namespace scbd::plugins
