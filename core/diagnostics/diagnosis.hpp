// What can be wrong with a finished sample, and what the user is told to do.
#pragma once

#include <optional>
#include "analysis/draws.hpp"
#include "diagnostics/result.hpp"
#include "problem/problem.hpp"

namespace scbd {

std::vector<Warning> sampling_warnings(const Problem& problem, const Result& result,
                                       const Draws& draws);

}  // namespace scbd
