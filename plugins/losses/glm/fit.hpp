// Point estimates from all rows: a start for the host's search, and the Gaussian scale.
#pragma once

#include <optional>
#include <vector>

#include "losses/glm/rows.hpp"

namespace scbd::plugins {

// Coefficients, as theta has them, at the least loss. A density-power score may have other minima,
// and the lowest of those follow.
std::vector<std::vector<double>> fit_coefficients(const Rows& rows, const Family& family,
                                                  const HeldValues& held);

// The usual estimate from least squares or, when `robust`, one from the median absolute residual.
// A held coefficient costs no degree of freedom. Nothing when no residual to speak of is left.
std::optional<double> residual_sd(const Rows& rows, bool robust, const HeldValues& held);

}  // namespace scbd::plugins
