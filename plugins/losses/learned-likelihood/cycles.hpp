// Cycles along a covariate, such as the seasons along a date. A small network cannot follow more
// than a few of them, so it is given their sines and cosines.
#pragma once

#include <optional>
#include <span>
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

// A cycle whose frequency or period is a parameter.
struct Pace {
  size_t parameter = 0;
  double factor = 1;
  bool is_period = false;
  double origin = 0;  // Where the phase does not depend on that parameter.

  // In turns for each unit of the covariate.
  [[nodiscard]] double frequency(const double* theta) const {
    const double value = theta[parameter];
    return factor * (is_period && value != 0 ? 1 / value : value);
  }
};

// The one whose waves clearly follow any of `responses`. Each of `places` has its own theta.
std::optional<Pace> find_pace(const std::vector<double>& places,
                              const std::vector<std::vector<double>>& responses,
                              std::span<const std::span<const double>> thetas);

}  // namespace scbd::plugins
