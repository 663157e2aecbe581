// Posteriors that pile up against a bound which the prior set, and the model does not need.
#pragma once

#include <vector>

#include "diagnostics/result.hpp"

namespace scbd {

// It needs the result's posterior and its check of fit.
std::vector<Warning> prior_bound_warnings(const Problem& problem, const Result& result);

// Of the free parameter j. `fits` is absent when the fit was not checked.
std::optional<Warning> prior_bound_warning(const Problem& problem, size_t j,
                                           const ParameterSummary& summary,
                                           std::optional<bool> fits);

}  // namespace scbd
