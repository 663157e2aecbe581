// Finds combinations of parameters that the data fix, where they do not fix the parameters.
#pragma once

#include <string>
#include <vector>

#include "base/matrix.hpp"
#include "diagnostics/posterior_shape.hpp"

namespace scbd {

// `columns` holds the draws of each parameter. A ridge is reported when a formula in others
// predicts one of the parameters `loose`, which range over much of their priors.
std::vector<Ridge> find_ridges(const std::vector<std::string>& names,
                               const std::vector<Vector>& columns,
                               const std::vector<size_t>& loose);

// Draws that keep their distance from a centre, in two or three directions.
std::optional<Ridge> find_ring(const std::vector<std::string>& names,
                               const std::vector<Vector>& columns);

}  // namespace scbd
