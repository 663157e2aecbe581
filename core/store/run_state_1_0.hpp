// Reads the state in a checkpoint of release 1.0.
#pragma once

#include <span>
#include "store/run_state.hpp"

namespace scbd {

// From the sections "state" and "journal/results". The draws are stored as they are today. Of the
// journal only the cost is kept, so a stage that was under way starts again.
RunState read_state_1_0(std::span<const double> state, std::span<const double> journal);

}  // namespace scbd
