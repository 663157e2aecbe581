#pragma once

#include "sampler/mixture.hpp"

namespace scbd {

// How far the density of two weighted normals falls on the highest path between their centres, as a
// share of that at the lower end: 1 when there is no valley.
double ridgeline_ratio(const Component& a, const Component& b);

}  // namespace scbd
