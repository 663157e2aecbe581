// All that follows sampling: calibration, and the checks of fit, robustness and independence.
#pragma once

#include "calibration/reports.hpp"
#include "calibration/simulations.hpp"
#include "methods/method_state.hpp"

namespace scbd {

struct SampledPosterior {
  const Draws& draws;
  const ModeFinder& modes;
  Vector extra_errors;  // Of the means, in sds, beyond that of the draws; may be empty.
  bool borders_the_impossible = false;  // Adjusted draws might lie where the posterior has no mass.
  const LikelihoodFindings* likelihood = nullptr;
};

bool has_data_checks(const Problem& problem);

// A loss that fails here loses the run nothing but these checks, and `failure` says why.
DataChecks check_against_data(CalibrationTask& task, const SampledPosterior& posterior);

}  // namespace scbd
