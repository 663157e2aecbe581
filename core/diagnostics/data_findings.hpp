// What calibration and the checks against the data found, in words.
#pragma once

#include <string>
#include <vector>

#include "diagnostics/result.hpp"

namespace scbd {

// Whether the calibrated table comes before the plain one: when beta or the rows' dependence leave
// the plain one's width in doubt, unless misfit would make it mislead.
bool calibration_leads(const Result& result);

std::vector<Warning> data_check_warnings(const Result& result);

// For the verdict: how the model fits, and where beta came from.
std::vector<std::string> data_notes(const Result& result);

// Each is one sentence on what a table means, for a result that has both.
std::string calibrated_table_meaning(const Result& result);
std::string plain_table_meaning(const Result& result);

// For each far-off value of the data that the fitted model's simulations never hold.
std::vector<Warning> far_output_warnings(const std::vector<FarOutput>& far_outputs,
                                         const Result& result);

}  // namespace scbd
