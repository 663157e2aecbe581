#pragma once

#include <span>

namespace scbd {

// Into rising order, in under half the time of std::sort. No value may be NaN.
void sort_values(std::span<double> values);

}  // namespace scbd
