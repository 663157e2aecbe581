// What can be fitted before any training.
#pragma once

#include "losses/learned-likelihood/cases.hpp"

namespace scbd::plugins {

// Sets the density's regression, transform and starting mixture. Of the transforms, it takes the
// one under which the mixture alone explains the values best. It may drop the transform's edge, and
// give a covariate the frequencies of its cycles.
void choose_starting_point(ColumnDensity& density, size_t free_parameters, Cases& cases,
                           bool quickly, uint64_t seed);

}  // namespace scbd::plugins
