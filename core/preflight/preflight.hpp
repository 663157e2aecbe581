// The checks of a simulator, by itself and against the data, before the budget is spent.
#pragma once

#include <vector>

#include "base/work.hpp"
#include "problem/problem.hpp"

namespace scbd {

// Throws RunFailed for a faulty simulator, and BadInput for data that are not what it makes. Each
// check ends as soon as it sees no fault, so a sound simulator costs some hundreds of calls.
std::vector<Warning> check_simulator(const Problem& problem, Work& work);

}  // namespace scbd
