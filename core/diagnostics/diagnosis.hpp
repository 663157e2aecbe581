// What can be wrong with a finished sample, and what the user is told to do.
#pragma once

#include <optional>
#include "analysis/draws.hpp"
#include "diagnostics/result.hpp"
#include "problem/problem.hpp"

namespace scbd {

std::vector<Warning> sampling_warnings(const Problem& problem, const Result& result,
                                       const Draws& draws);

// When a mean's MCSE, with what learning from simulations adds to it, is large. `fit_error` is that
// part, in the sds of the posterior before it was widened.
std::optional<Warning> learning_error_warning(const Result& result, size_t parameter,
                                              double fit_error);

}  // namespace scbd
