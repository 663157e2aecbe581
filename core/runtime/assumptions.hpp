// Asks a new model what it assumed, through the extension of that name.
#pragma once

#include "runtime/creation.hpp"

namespace scbd {

// Fills in the record's options in use, assumptions and warnings. Throws RunFailed.
void record_assumptions(CreatedLoss& loss);

}  // namespace scbd
