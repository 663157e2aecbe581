#pragma once

#include <span>
#include <vector>

namespace scbd {

// Into rising order, in under half the time of std::sort. No value may be NaN.
void sort_values(std::span<double> values);

// Twice the mid-ranks, less their mean, with NaN lowest. They are whole numbers, so sums of them
// compare exactly.
std::vector<double> centred_ranks(std::vector<double> values);

}  // namespace scbd
