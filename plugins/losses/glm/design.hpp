// The rows of a regression, from the user's table.
#pragma once

#include <scbd/cpp/context.hpp>
#include <string>
#include <vector>

namespace scbd::plugins {

// The distinct rows in lexicographic order, each with its count. So like rows are neighbours,
// which a stratified rule gains from, and no result depends on the order of the table.
struct Design {
  std::vector<std::string> names;  // "intercept", then one for each predictor or dummy.
  std::string response_name;
  // One row after another: 1, then the predictors less their means. Centring keeps the digits
  // that a predictor such as a year would cancel.
  std::vector<double> x;
  std::vector<double> means;  // 0 for the intercept.
  std::vector<double> response;
  std::vector<double> counts;
  size_t table_rows = 0;

  [[nodiscard]] size_t width() const { return names.size(); }
  [[nodiscard]] size_t rows() const { return counts.size(); }

  [[nodiscard]] double row_times(size_t row, const double* coefficients) const {
    double total = 0;
    for (size_t j = 0; j < width(); ++j) {
      total += x[row * width() + j] * coefficients[j];
    }
    return total;
  }

  // What centring adds to the intercept of these coefficients.
  [[nodiscard]] double intercept_shift(const double* coefficients) const;

  // The coefficients of the centred predictors that give the same model as `theta`.
  [[nodiscard]] std::vector<double> centred(const double* theta) const;
};

// Follows the options `response` and `predictors`.
Design read_design(const sdk::Context& context);

}  // namespace scbd::plugins
