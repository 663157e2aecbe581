// What a study that uses the method should report (the paper's Discussion), as names and values.
#pragma once

#include "diagnostics/result.hpp"
#include "report/text_table.hpp"

namespace scbd {

// These two need a result with a selection.
TextTable screen_facts(const Result& result);
TextTable audit_facts(const Result& result, const AuditReport& audit);

// Needs a result with a check of fit.
TextTable fit_facts(const Result& result);

TextTable sampler_facts(const Result& result);
TextTable problem_facts(const Result& result);

}  // namespace scbd
