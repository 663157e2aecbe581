// Default bandwidths of the Gaussian kernel.
#pragma once

#include <vector>

#include "common/observed_table.hpp"

namespace scbd::plugins {

// One for each output, free of the columns' units. docs/losses.md states the rule.
std::vector<double> column_bandwidths(const ObservedTable& table);

}  // namespace scbd::plugins
