// What the search finds. A peak is a local maximum of the posterior's density. A ring has many
// peaks and one mode, so modes are told apart later, from the draws.
#pragma once

#include <cmath>
#include <vector>

#include "sampler/mixture.hpp"

namespace scbd {

struct Peak {
  Component shape;  // The normal approximation, on unconstrained coordinates.
  double loss = 0;
  double potential = 0;    // Minus the log density at the centre.
  double error = 0;        // The standard error of that.
  double temperature = 1;  // At which its descent ended.
  size_t starts = 0;       // How many draws from the prior have led here.

  // Laplace's approximation, up to a constant.
  [[nodiscard]] double log_mass() const { return log_diagonal_product(shape.scale) - potential; }

  // In sds.
  [[nodiscard]] double distance_to(const Vector& position) const {
    Vector scratch(position.size());
    return std::sqrt(shape.squared_distance(position, scratch));
  }
};

// What later stages keep of a search.
struct SearchRecord {
  std::vector<Component> peaks;  // Those that may hold mass, weighted by it; the heaviest first.
  std::vector<size_t> starts_at_peak;
  size_t starts = 0;
  size_t unresolved = 0;    // Starts that ended where there may be mass, and were not followed up.
  double plateau_mass = 0;  // The share of the mass where the loss has levelled off.
};

}  // namespace scbd
