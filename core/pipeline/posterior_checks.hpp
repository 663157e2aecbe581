// The stage after sampling: calibration, and the checks against the data.
#pragma once

#include "calibration/reports.hpp"
#include "locate/surrogate_rounds.hpp"
#include "pipeline/ledger.hpp"
#include "sampler/mode_finder.hpp"

namespace scbd {

// `rounds` is null when the run has no surrogate.
DataChecks check_posterior(Ledger& ledger, const SurrogateRounds* rounds, const ModeFinder& modes,
                           const std::vector<ParameterSummary>& posterior);

}  // namespace scbd
