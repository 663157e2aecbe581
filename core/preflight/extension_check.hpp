// Compares what a run uses of a loss's extensions with its `evaluate`, near the posterior.
#pragma once

#include <vector>

#include "base/work.hpp"
#include "locate/locate.hpp"
#include "runtime/features.hpp"

namespace scbd {

// Throws RunFailed, naming the extension, at a difference that would move the posterior. Warns
// where noise could hide one. `basis` is null in a run that uses no features.
std::vector<Warning> check_extensions(const Problem& problem, const Location& location,
                                      const FeatureBasis* basis, Work& work);

}  // namespace scbd
