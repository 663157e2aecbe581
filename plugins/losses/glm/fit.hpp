// Point estimates from all rows: a start for the host's search, and the Gaussian scale.
#pragma once

#include <vector>

#include "losses/glm/rows.hpp"

namespace scbd::plugins {

// Coefficients of the centred predictors near the least loss. A density-power score has local
// minima, so a fit that leaves out the worst rows is tried beside the ordinary one.
std::vector<double> fit_coefficients(const Rows& rows, const Family& family);

// The usual estimate from least squares or, when `robust`, one from the median absolute residual.
// Throws BadInput when the fit leaves no residual to speak of.
double residual_sd(const Rows& rows, bool robust);

}  // namespace scbd::plugins
