// The columns of a regression, as the options name them.
#pragma once

#include <optional>
#include <scbd/cpp/context.hpp>
#include <vector>

namespace scbd::plugins {

// A column with levels is a factor: its values are positions in them, and the first is the
// baseline. All columns have the same rows.
struct Variables {
  sdk::Column response;
  std::vector<sdk::Column> predictors;
  std::optional<sdk::Column> offset;
  std::optional<sdk::Column> weights;  // Not negative, and some are positive.
  bool intercept = true;
  bool precision_weights = false;       // Otherwise they are frequencies.
  std::vector<double> weights_as_read;  // With the rows of weight 0; empty without weights.

  [[nodiscard]] size_t rows() const { return response.values.size(); }
  [[nodiscard]] double weight(size_t row) const { return weights ? weights->values[row] : 1; }

  // The levels of predictor `j` from this one on have a coefficient each. Without an intercept the
  // first factor has no baseline, as in R.
  [[nodiscard]] size_t first_coded_level(size_t j) const;
};

// Throws BadInput.
Variables read_variables(const sdk::Context& context);

}  // namespace scbd::plugins
