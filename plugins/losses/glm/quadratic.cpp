#include "losses/glm/quadratic.hpp"

#include <Eigen/Cholesky>
#include <cmath>
#include <numeric>

namespace scbd::plugins {
namespace {

// Element i of the product of a lower triangular matrix and x.
double lower_times(const std::vector<double>& matrix, size_t width, size_t i, const double* x) {
  return std::inner_product(x, x + i + 1, &matrix[i * width], 0.0);
}

}  // namespace

Quadratic::Quadratic(const Design& design, const std::vector<Taylor>& series,
                     const std::vector<double>& weights)
    : gradient_(design.width()), hessian_(design.width() * design.width()) {
  const size_t width = design.width();
  long double value = 0;
  for (size_t row = 0; row < series.size(); ++row) {
    const double* const x = &design.x[row * width];
    value += weights[row] * series[row].value;
    for (size_t i = 0; i < width; ++i) {
      gradient_[i] += weights[row] * series[row].slope * x[i];
      const double factor = weights[row] * series[row].curvature * x[i];
      for (size_t j = 0; j <= i; ++j) {
        hessian_[i * width + j] += factor * x[j];
      }
    }
  }
  value_ = static_cast<double>(value);
}

Quadratic Quadratic::convex(const Design& design, std::vector<Taylor> series,
                            const std::vector<double>& weights) {
  for (Taylor& row : series) {
    row.curvature = std::abs(row.curvature);
  }
  return {design, series, weights};
}

double Quadratic::at(const double* change) const {
  const size_t width = gradient_.size();
  double rise = 0;
  for (size_t i = 0; i < width; ++i) {
    const double half_diagonal = hessian_[i * width + i] * change[i] / 2;
    rise += change[i] * (gradient_[i] + lower_times(hessian_, width, i, change) - half_diagonal);
  }
  return value_ + rise;
}

std::vector<double> Quadratic::whitening() const {
  using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const auto width = static_cast<Eigen::Index>(gradient_.size());
  Matrix hessian = Eigen::Map<const Matrix>(hessian_.data(), width, width);
  for (Eigen::Index i = 0; i < width; ++i) {
    hessian(i, i) = hessian(i, i) > 0 ? hessian(i, i) * (1 + 1e-10) : 1;
  }
  Matrix inverse = Matrix::Identity(width, width);
  hessian.llt().matrixL().solveInPlace(inverse);
  return {inverse.data(), inverse.data() + inverse.size()};
}

std::vector<double> Quadratic::newton_step() const {
  const size_t width = gradient_.size();
  const std::vector<double> w = whitening();
  std::vector<double> step(width);
  for (size_t i = 0; i < width; ++i) {
    const double whitened = lower_times(w, width, i, gradient_.data());
    for (size_t j = 0; j <= i; ++j) {
      step[j] -= w[i * width + j] * whitened;
    }
  }
  return step;
}

std::vector<double> Quadratic::predictor_sds(const Design& design) const {
  const size_t width = design.width();
  const std::vector<double> w = whitening();
  std::vector<double> sds(design.rows());
  for (size_t row = 0; row < sds.size(); ++row) {
    double variance = 0;
    for (size_t i = 0; i < width; ++i) {
      const double whitened = lower_times(w, width, i, &design.x[row * width]);
      variance += whitened * whitened;
    }
    sds[row] = std::sqrt(variance);
  }
  return sds;
}

}  // namespace scbd::plugins
