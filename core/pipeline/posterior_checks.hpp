// The stage after sampling: calibration, and the checks against the data.
#pragma once

#include "calibration/reports.hpp"
#include "locate/surrogate_rounds.hpp"
#include "methods/draw_modes.hpp"
#include "pipeline/ledger.hpp"

namespace scbd {

// `rounds` is null when the run has no surrogate.
DataChecks check_posterior(Ledger& ledger, const SurrogateRounds* rounds,
                           const std::function<const DrawModes&()>& modes,
                           const std::vector<ParameterSummary>& posterior);

// A resumed run may have no calls left for its checks. Its target is the same, so those that it
// made before still hold.
void keep_earlier_checks(const Problem& problem, const Result& earlier, Result& result);

}  // namespace scbd
