// Least squares about one mode.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/matrix.hpp"

namespace scbd {

// 1, z, and if `curved` each product z_j z_k with k <= j.
Vector polynomial_terms(const Vector& z, bool curved);

// Weighted least squares through the origin, of many responses on the same few regressors.
class SlopeFit {
 public:
  SlopeFit(size_t regressors, size_t responses)
      : gram_(Matrix::zero(regressors)), products_(Matrix::zero(responses, regressors)) {}

  void add(std::span<const double> x, std::span<const double> y, double weight = 1);

  [[nodiscard]] const Matrix& gram() const { return gram_; }

  // One row a response. Nothing when the regressors do not span their space.
  [[nodiscard]] std::optional<Matrix> slopes() &&;

 private:
  Matrix gram_;
  Matrix products_;
};

}  // namespace scbd
