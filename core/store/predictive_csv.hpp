// predictive.csv: simulated rows at posterior draws, as a table with the data's own columns.
#pragma once

#include <string>

#include "calibration/reports.hpp"

namespace scbd {

std::string predictive_text(const PredictiveTable& table);

}  // namespace scbd
