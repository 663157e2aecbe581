#include "surrogate/coordinates.hpp"

#include <algorithm>
#include <cmath>

namespace scbd {

double Coordinates::Axis::warp(double value) const {
  return log_base > 0 ? log_base * std::log1p((value - median) / log_base) : value - median;
}

Coordinates::Coordinates(const ParameterSpace& space, const std::vector<Vector>& states) {
  // Near 0 a parameter that may vanish acts linearly, and one that may not never gets there.
  constexpr double kLinearShare = 0.2;
  const size_t count = states.size();
  for (size_t j = 0; j < space.dimension(); ++j) {
    Vector values;
    for (const Vector& state : states) values.push_back(state[j]);
    std::ranges::sort(values);
    Axis axis{.median = values[count / 2]};
    if (space.prior(j).lower() >= 0) axis.log_base = (1 + kLinearShare) * axis.median;
    // The sd of a normal law, from its central 80%.
    const double spread =
        (axis.warp(values[count - 1 - count / 10]) - axis.warp(values[count / 10])) / 2.563;
    if (spread > 0) axis.spread = spread;
    axes_.push_back(axis);
  }
}

void Coordinates::of_state(std::span<const double> state, std::span<double> input) const {
  for (size_t j = 0; j < axes_.size(); ++j) input[j] = axes_[j].warp(state[j]) / axes_[j].spread;
}

double Coordinates::unit(size_t j) const { return axes_[j].spread; }

}  // namespace scbd
