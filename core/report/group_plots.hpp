#pragma once

#include "diagnostics/result.hpp"
#include "report/plot.hpp"

namespace scbd {

// A forest plot for each varying parameter. Many groups are thinned evenly in their medians' order.
std::vector<Plot> forest_plots(const Result& result);

}  // namespace scbd
