// A problem with one thing changed.
#pragma once

#include "problem/problem.hpp"

namespace scbd {

Problem with_beta(Problem problem, double beta);

// On the first `count` rows of the data, or with the option "n" of a loss that makes its own.
// Beta stays in proportion. Throws BadInput.
Problem with_observations(Problem problem, size_t count);

}  // namespace scbd
