// Whether the settings suit the loss, the rules and the priors.
#pragma once

#include "problem/problem.hpp"

namespace scbd {

// Throws BadSetting.
void check_problem(const Problem& problem);

// Kept draws a chain within the limit on all draws.
uint64_t most_draws(const Problem& problem);

}  // namespace scbd
