// Sums of the rows' Taylor series, and the linear algebra on them.
#pragma once

#include <vector>

#include "losses/glm/rows.hpp"

namespace scbd::plugins {

// A weighted sum of the rows' series, as a function of the change in the coefficients.
class Quadratic {
 public:
  Quadratic() = default;  // Zero.
  Quadratic(const Design& design, const std::vector<Taylor>& series,
            const std::vector<double>& weights);

  // With every row's curvature made positive, which a density-power score's need not be.
  static Quadratic convex(const Design& design, std::vector<Taylor> series,
                          const std::vector<double>& weights);

  [[nodiscard]] double at(const double* change) const;

  // Both need a convex one. A slight ridge stands in for what collinear predictors lack.
  [[nodiscard]] std::vector<double> newton_step() const;
  // For each row x, the root of x' H^-1 x: the posterior sd of its linear predictor.
  [[nodiscard]] std::vector<double> predictor_sds(const Design& design) const;

 private:
  // Lower triangular, by rows, with W' W = H^-1.
  [[nodiscard]] std::vector<double> whitening() const;

  double value_ = 0;
  std::vector<double> gradient_;
  std::vector<double> hessian_;  // By rows; only the lower triangle is set.
};

}  // namespace scbd::plugins
