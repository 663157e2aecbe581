// Pictures of the data beside the fitted model's simulations.
#pragma once

#include <vector>

#include "calibration/reports.hpp"
#include "report/plot.hpp"

namespace scbd {

// Three for each column: its histogram, where that differs from the model's, and its rows in order.
std::vector<Plot> column_plots(const FitPictures& pictures);

std::vector<Plot> covariate_plots(const FitPictures& pictures);

// For each column, how its residuals are spread. For a series, its simulated paths around the
// `observed` one, and the residuals over time with their autocorrelation.
std::vector<Plot> residual_plots(const FitPictures& pictures, const RowTable& observed);

}  // namespace scbd
