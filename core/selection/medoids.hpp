#pragma once

#include "selection/reports.hpp"

namespace scbd {

// The `count` states of `set` that best stand for it, each with the mass of its cluster. Distances
// are between marginal mid-CDFs, so skew and scale do not matter. The state `mode` comes first.
StateSet weighted_medoids(const StateSet& set, size_t count, size_t mode);

}  // namespace scbd
