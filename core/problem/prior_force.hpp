// The gradient of a prior's negative log density, with the affine bound that Zig-Zag needs.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "problem/parameter_space.hpp"

namespace scbd {

// rate + (x - location) / (variance + heaviness (x - location)^2)
struct PriorForce {
  double rate = 0;
  double location = 0;
  double variance = std::numeric_limits<double>::infinity();
  double heaviness = 0;

  [[nodiscard]] double at(double x) const;

  // |at(x + t velocity)| <= intercept(x) + slope(velocity) t, for every t >= 0.
  [[nodiscard]] double intercept(double x) const;
  [[nodiscard]] double slope(double velocity) const;
};

// One for each free parameter. Throws BadSetting for a prior whose gradient has no such bound.
std::vector<PriorForce> prior_forces(const ParameterSpace& space,
                                     const std::map<std::string, PriorSpec>& priors);

}  // namespace scbd
