// Passes over all rows: their losses, and the Taylor series of those.
#pragma once

#include <vector>

#include "losses/glm/design.hpp"
#include "losses/glm/family.hpp"

namespace scbd::plugins {

// A row's loss near one value of its linear predictor.
struct Taylor {
  double eta = 0;
  double value = 0;
  double slope = 0;
  double curvature = 0;

  [[nodiscard]] double at(double change) const {
    return value + change * (slope + change * curvature / 2);
  }
};

// Coefficients here are those of the centred predictors.
class Rows {
 public:
  // Throws BadInput when a response is not of this kind.
  Rows(Design design, Family::Kind kind);

  [[nodiscard]] const Design& design() const { return design_; }
  [[nodiscard]] const Response& response(size_t row) const { return responses_[row]; }

  [[nodiscard]] std::vector<double> linear_predictors(const double* coefficients) const;
  [[nodiscard]] std::vector<double> losses(const Family& family, std::vector<double> eta) const;

  // The sum of the rows' losses times their weights.
  [[nodiscard]] double total_loss(const Family& family, const double* coefficients,
                                  const std::vector<double>& weights) const;

  // A change in eta over which the row's loss bends.
  [[nodiscard]] double natural_scale(const Family& family, size_t row) const;

  // By finite differences: a control variate is unbiased whatever its coefficients are.
  [[nodiscard]] std::vector<Taylor> expand(const Family& family, const double* coefficients) const;

 private:
  Design design_;
  std::vector<Response> responses_;  // Padded.
};

}  // namespace scbd::plugins
