// Whether a simulator takes its randomness from the inputs that it is given.
#pragma once

#include <vector>

#include "base/work.hpp"
#include "problem/problem.hpp"

namespace scbd {

// The same inputs must give the same output, and other inputs must change it. Throws RunFailed,
// saying how to mend the simulator, when it is at fault. One that never varies may have a constant
// seed or be free of noise; where those cannot be told apart, it runs with a warning.
std::vector<Warning> check_simulator(const Problem& problem, Work& work);

}  // namespace scbd
