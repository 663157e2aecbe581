// When and where Brownian motion with drift first leaves the interval (0, 1).
#pragma once

namespace scbd::plugins {

struct Passage {
  bool upper = false;
  double time = 0;
};

// The quantile at `u` of the time, signed by the boundary, for unit variance and 0 < start < 1. So
// one uniform number gives an exact draw, with no step size.
Passage first_passage(double drift, double start, double u);

}  // namespace scbd::plugins
