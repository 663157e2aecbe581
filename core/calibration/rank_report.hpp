// The check of fit, where the method has made it by ranks (likelihood/rank_test.hpp).
#pragma once

#include "calibration/reports.hpp"
#include "calibration/simulations.hpp"
#include "methods/method_state.hpp"

namespace scbd {

// With a simulator, it also simulates rows for the pictures.
void report_rank_test(CalibrationTask& task, const Draws& draws, const LikelihoodFindings& found,
                      DataChecks& checks);

}  // namespace scbd
