// Pictures of the screen, the audit and the cost.
#pragma once

#include <vector>

#include "diagnostics/result.hpp"
#include "report/plot.hpp"

namespace scbd {

// The variance of the log weight against the budget, for each candidate.
Plot screen_plot(const Selection& selection);

// The audit's factor against each parameter, or against a distance when there are many.
std::vector<Plot> factor_plots(const std::vector<std::string>& names, const StateSet& states,
                               const AuditReport& audit);

std::vector<Plot> cost_plots(const Result& result);

}  // namespace scbd
