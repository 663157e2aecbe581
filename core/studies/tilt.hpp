// How far factors move a posterior that is given on weighted states.
#pragma once

#include "selection/reports.hpp"
#include "weight/factors.hpp"

namespace scbd {

// Errors are by the jackknife over batches, and 0 for exact factors. All is NaN when the factors'
// mean is not positive.
struct Tilt {
  double tv = 0;
  double tv_mcse = 0;
  double noise = 0;  // About the TV that noise alone would show.
  Vector means;      // Of each free parameter, under the tilted posterior.
  Vector mean_errors;
};

Tilt measure_tilt(const StateSet& states, const Factors& factors);

}  // namespace scbd
