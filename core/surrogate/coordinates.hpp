// The coordinates in which the surrogate is smooth.
//
// Not the chains' unconstrained ones: a simulator is smooth right up to a bound of the prior, which
// those stretch to infinity. A positive parameter is taken on nearly a log scale, since rates and
// scales act by their ratios.
#pragma once

#include <span>
#include <vector>

#include "base/matrix.hpp"
#include "problem/parameter_space.hpp"

namespace scbd {

class Coordinates {
 public:
  // Centred and scaled by these states.
  Coordinates(const ParameterSpace& space, const std::vector<Vector>& states);

  void of_state(std::span<const double> state, std::span<double> input) const;

  // The change in parameter j, at the states' median, that moves its coordinate by 1.
  [[nodiscard]] double unit(size_t j) const;

 private:
  struct Axis {
    double median = 0;
    double log_base = 0;  // On a log scale, the median plus a shift that keeps 0 finite. Else 0.
    double spread = 1;

    [[nodiscard]] double warp(double value) const;
  };
  std::vector<Axis> axes_;
};

}  // namespace scbd
