// A few stored calls of the user's code, by which a resumed run proves that it has not changed.
#pragma once

#include <vector>

#include "base/work.hpp"
#include "preflight/stored_call.hpp"
#include "problem/problem.hpp"

namespace scbd {

// None when only bundled code would be called, since its libraries' hashes cover that. It also
// takes the calls of one replay from the budget, so that a resumed run has the plan of an unbroken
// one.
std::vector<StoredCall> record_calls(const Problem& problem, const std::vector<Vector>& states,
                                     Work& work);

// Throws BadInput when the calls now give other values or, from code that cannot repeat itself,
// values of another law. Returns the calls that it made.
uint64_t replay_calls(const Problem& problem, const std::vector<StoredCall>& calls,
                      Executor& executor);

}  // namespace scbd
