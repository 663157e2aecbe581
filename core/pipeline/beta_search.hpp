// Locating the posterior while beta is still to be chosen from the data.
#pragma once

#include "pipeline/stages.hpp"

namespace scbd {

// Sets `problem.beta`, which holds a first guess, and returns the location at that beta.
Location locate_and_choose_beta(Problem& problem, Stages& stages, RunState& state, Work& work);

}  // namespace scbd
