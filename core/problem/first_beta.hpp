// Where the search for an automatic beta starts.
#pragma once

#include <string>
#include <vector>

#include "runtime/features.hpp"

namespace scbd {

// For a loss with features, a rough estimate that is free of the data's units and takes no
// simulator call. Otherwise the number of rows, which is right for a likelihood. Throws BadSetting
// when beta cannot be chosen.
double first_beta(const Loss& loss);

// Throws BadSetting for `key`, saying what follows, unless the loss can score its rows.
void require_row_scores(const Loss& loss, const std::string& key, const std::string& consequence);

// Each observed row as a group of two sets of one row, whose features are then the row's own.
std::vector<double> each_row_twice(const RowLayout& layout);

}  // namespace scbd
