// Far enough from the data a bounded loss levels off, and there the posterior is only the prior.
#pragma once

#include <vector>

#include "base/matrix.hpp"
#include "calibration/reports.hpp"

namespace scbd {

class Surrogate;

Plateau find_plateau(const Surrogate& surrogate, double beta, const std::vector<Vector>& positions);

}  // namespace scbd
