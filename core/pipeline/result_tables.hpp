// The tables that go with a result, beside its draws.
#pragma once

#include "diagnostics/result.hpp"

namespace scbd {

// The rows that the loss read: outputs, covariates, and any groups. Empty where it does not say.
RowTable observed_table(const Problem& problem);

// Adds those, and the tables of the check of fit.
void add_tables(const Problem& problem, Result& result);

}  // namespace scbd
