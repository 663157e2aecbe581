// The rows that the model cannot explain: far out in a tail of one column, or far from every
// simulated row.
//
// A few simulations a row cannot show a probability well below 1 / rows, so their tail is extended
// as a power law. That is right for heavy tails, and errs towards silence for light ones.
#pragma once

#include <vector>

#include "calibration/covariate_groups.hpp"

namespace scbd {

// The outputs, less the median of their group and over its spread.
struct StandardisedRows {
  Matrix observed;
  Matrix simulated;
};

StandardisedRows standardise_rows(const RowLayout& layout, const Matrix& simulated,
                                  const CovariateGroups& groups);

// Places among the observed rows, in order. At most one right model in fifty has any.
std::vector<size_t> find_outliers(const StandardisedRows& rows);

// How many of these rows lie just beyond the model's range, where others are likely to hide in it.
size_t count_nearby(const StandardisedRows& rows, const std::vector<size_t>& outliers);

}  // namespace scbd
