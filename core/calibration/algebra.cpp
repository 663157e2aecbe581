#include "calibration/algebra.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace scbd {

Vector RowValues::column(size_t j) const {
  Vector taken(count());
  for (size_t i = 0; i < taken.size(); ++i) taken[i] = values[i * width + j];
  return taken;
}

void RowValues::centre() {
  const size_t rows = count();
  Vector mean(width);
  for (size_t i = 0; i < rows; ++i) {
    mean = plus(std::move(mean), 1 / static_cast<double>(rows), row(i));
  }
  for (size_t i = 0; i < rows; ++i) {
    for (size_t j = 0; j < width; ++j) values[i * width + j] -= mean[j];
  }
}

void RowValues::transform(const Matrix& matrix) {
  Vector before(width);
  for (size_t i = 0; i < count(); ++i) {
    std::ranges::copy(row(i), before.begin());
    for (size_t j = 0; j < width; ++j) {
      row(i)[j] = dot({&matrix.entries[j * width], width}, before);
    }
  }
}

Matrix matrix_product(const Matrix& left, const Matrix& right) {
  Matrix product = Matrix::zero(left.size);
  for (size_t i = 0; i < left.size; ++i) {
    for (size_t k = 0; k < left.size; ++k) {
      for (size_t j = 0; j < left.size; ++j) product(i, j) += left(i, k) * right(k, j);
    }
  }
  return product;
}

Matrix matrix_power(const Matrix& matrix, double exponent) {
  const Eigensystem system = symmetric_eigensystem(matrix);
  Matrix power = Matrix::zero(matrix.size);
  for (size_t k = 0; k < matrix.size; ++k) {
    if (system.values[k] > 0) {
      power.add_outer(system.vectors[k], std::pow(system.values[k], exponent));
    }
  }
  return power;
}

Matrix cross_products(const RowValues& a, const RowValues& b) {
  Matrix sum = Matrix::zero(a.width);
  for (size_t i = 0; i < a.count(); ++i) {
    for (size_t j = 0; j < sum.size; ++j) {
      for (size_t k = 0; k < sum.size; ++k) sum(j, k) += a.row(i)[j] * b.row(i)[k];
    }
  }
  for (size_t j = 0; j < sum.size; ++j) {
    for (size_t k = 0; k < j; ++k) sum(j, k) = sum(k, j) = (sum(j, k) + sum(k, j)) / 2;
  }
  return sum;
}

void SlopeFit::add(std::span<const double> x, std::span<const double> y, double weight) {
  gram_.add_outer(x, weight);
  for (size_t i = 0; i < y.size(); ++i) {
    const double weighted = weight * y[i];
    double* const sums = products_.row(i).data();
    for (size_t j = 0; j < x.size(); ++j) sums[j] += weighted * x[j];
  }
}

std::optional<RowValues> SlopeFit::slopes() && {
  constexpr double kLeastCondition = 1e-10;
  const Eigensystem system = symmetric_eigensystem(gram_);
  if (!(system.values.front() > kLeastCondition * system.values.back())) return std::nullopt;
  Matrix inverse = Matrix::zero(gram_.size);
  for (size_t k = 0; k < gram_.size; ++k) {
    inverse.add_outer(system.vectors[k], 1 / system.values[k]);
  }
  products_.transform(inverse);
  return std::move(products_);
}

double sorted_quantile(std::span<const double> sorted, double share) {
  const auto place = static_cast<size_t>(share * static_cast<double>(sorted.size()));
  return sorted[std::min(place, sorted.size() - 1)];
}

double mid_rank(std::span<const double> sorted, double x) {
  const auto [first, last] = std::equal_range(sorted.begin(), sorted.end(), x);
  return static_cast<double>((first - sorted.begin()) + (last - sorted.begin())) /
         static_cast<double>(2 * sorted.size());
}

}  // namespace scbd
