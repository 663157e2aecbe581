#pragma once

#include <span>
#include <vector>

namespace scbd {

// Into rising order, in under half the time of std::sort. No value may be NaN.
void sort_values(std::span<double> values);

// Twice the mid-ranks, less their mean, with NaN lowest. They are whole numbers, so sums of them
// compare exactly.
std::vector<double> centred_ranks(std::vector<double> values);

// The value at this share of sorted values, which must not be empty.
double sorted_quantile(std::span<const double> sorted, double share);

// The share of sorted values below x, with those equal to x counting half.
double mid_rank(std::span<const double> sorted, double x);

}  // namespace scbd
