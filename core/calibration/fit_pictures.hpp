// Data and simulations, reduced to what the report draws and predictive.csv holds.
#pragma once

#include <optional>
#include <vector>

#include "calibration/reports.hpp"
#include "calibration/simulations.hpp"

namespace scbd {

// How far a bin's count lies from that which the simulations give, in sds. They add their own
// noise.
double count_deviation(double observed, double expected, double rows_per_simulation);

// `simulated` holds the successful rows of `predictive`; `outliers` are places among the observed.
FitPictures picture_fit(const Problem& problem, const std::vector<SimulatedState>& predictive,
                        const Matrix& simulated, const std::vector<size_t>& outliers);

// The run of bins that is furthest from its expected count, if any is clearly so.
std::optional<LargestDifference> largest_difference(const std::vector<ColumnProfile>& columns,
                                                    size_t observed_rows, size_t simulated_rows);

}  // namespace scbd
