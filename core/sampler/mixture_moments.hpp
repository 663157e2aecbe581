// The weighted sums over draws from which a component of a mixture is fitted.
#pragma once

#include <vector>

#include "sampler/mixture.hpp"

namespace scbd {

// Each draw has a weight w. With x its offset from the component's centre, and u the expected
// precision of its t law's normal, these are the sums of:
struct ComponentMoments {
  double count = 0;      // w
  double precision = 0;  // w u
  Vector offsets;        // w u x
  Matrix products;       // w u x x'
};

// For each component. A draw's weight is its factor times the component's share of the density.
std::vector<ComponentMoments> mixture_moments(const std::vector<Component>& components,
                                              const Tiles& draws,
                                              const std::vector<Across>& factors);

// With w = u = 1.
ComponentMoments plain_moments(const Tiles& draws, const Vector& centre);

}  // namespace scbd
