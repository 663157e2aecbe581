// Cycles along a covariate, such as the seasons along a date. A small network cannot follow more
// than a few of them, so it is given their sines and cosines.
#pragma once

#include <vector>

namespace scbd::plugins {

struct Cycle {
  double frequency = 0;  // In turns for each unit of the covariate.
  double strength = 0;   // Above 1 where it is clearly there.
};

// The sharpest line in the periodogram of any of `responses`, which have a value for each of
// `places` and a mean near 0. It lies apart from the `known` frequencies.
Cycle strongest_cycle(const std::vector<double>& places,
                      const std::vector<std::vector<double>>& responses,
                      const std::vector<double>& known);

}  // namespace scbd::plugins
