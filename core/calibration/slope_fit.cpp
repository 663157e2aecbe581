#include "calibration/slope_fit.hpp"

namespace scbd {

Vector polynomial_terms(const Vector& z, bool curved) {
  Vector terms{1};
  terms.insert(terms.end(), z.begin(), z.end());
  for (size_t j = 0; curved && j < z.size(); ++j) {
    for (size_t k = 0; k <= j; ++k) terms.push_back(z[j] * z[k]);
  }
  return terms;
}

void SlopeFit::add(std::span<const double> x, std::span<const double> y, double weight) {
  gram_.add_outer(x, weight);
  for (size_t i = 0; i < y.size(); ++i) {
    const double weighted = weight * y[i];
    double* const sums = products_.row(i).data();
    for (size_t j = 0; j < x.size(); ++j) sums[j] += weighted * x[j];
  }
}

std::optional<Matrix> SlopeFit::slopes() && {
  constexpr double kLeastCondition = 1e-10;
  const Eigensystem system = symmetric_eigensystem(gram_);
  if (!(system.values.front() > kLeastCondition * system.values.back())) return std::nullopt;
  products_.transform(matrix_power(gram_, -1));
  return std::move(products_);
}

}  // namespace scbd
