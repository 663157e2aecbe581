// The learning's error in a hierarchy's posterior. As for one table (posterior.cpp), an error e in
// the log likelihood moves a mean by its covariance with e.
#pragma once

#include "likelihood/hierarchy.hpp"

namespace scbd {

// In posterior sds, for the population's coordinates and then the scores, parameter after
// parameter.
Vector hierarchy_errors(const Hierarchy& model, const FreshCheck& check,
                        std::span<const HierarchyState> draws, Executor& executor);

// Spreads each coordinate about its mean, so that its variance has that error in it.
void widen_by(const Vector& errors, std::span<HierarchyState> draws);

}  // namespace scbd
