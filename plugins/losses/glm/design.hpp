// The rows of a regression, from the user's table.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "losses/glm/variables.hpp"

namespace scbd::plugins {

// For each coefficient, the value at which it is held, or nothing when it is free.
using HeldValues = std::vector<std::optional<double>>;

// The distinct rows in lexicographic order, each with its count. So like rows are neighbours,
// which a stratified rule gains from, and no result depends on the order of the table.
//
// A row of precision weight w is multiplied through by sqrt(w), which gives it the common sigma.
struct Design {
  std::vector<std::string> names;  // "intercept", if any, then one for each predictor or dummy.
  std::string response_name;
  bool intercept = true;
  // One row after another. With an intercept, each later column is less its mean times the first.
  // Centring keeps the digits that a predictor such as a year would cancel.
  std::vector<double> x;
  std::vector<double> means;  // 0 for the intercept, and for all when there is none.
  std::vector<double> response;
  std::vector<double> offsets;
  std::vector<double> counts;  // Of equal rows, or the sum of their frequency weights.
  double total_count = 0;
  // For each row of the table, its distinct row and the observations that it stands for. There are
  // no such counts without weights. A row of weight 0 points at the first distinct row.
  std::vector<size_t> distinct_rows{};
  std::vector<double> table_counts{};

  [[nodiscard]] size_t width() const { return names.size(); }
  [[nodiscard]] size_t rows() const { return counts.size(); }

  // The n that divides the total loss: the total count, rounded to a whole number.
  [[nodiscard]] double observations() const;

  [[nodiscard]] double row_times(size_t row, const double* coefficients) const {
    double total = 0;
    for (size_t j = 0; j < width(); ++j) {
      total += x[row * width() + j] * coefficients[j];
    }
    return total;
  }

  // What centring adds to the intercept of these coefficients; 0 without an intercept.
  [[nodiscard]] double intercept_shift(const double* coefficients) const;

  // The coefficients of the centred predictors that give the same model as `theta`.
  [[nodiscard]] std::vector<double> centred(const double* theta) const;

  // The regression on the free coefficients, with the held ones moved into the offsets.
  [[nodiscard]] Design holding(const HeldValues& held) const;
};

// Throws BadInput.
Design make_design(const Variables& variables);

}  // namespace scbd::plugins
