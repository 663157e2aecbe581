// Stands in for a simulator of which only stored simulations are at hand.
#pragma once

#include "runtime/loss.hpp"

namespace scbd {

// It has these parameters and outputs, and fails when it is called. `shown` must outlive the call
// of its `create`.
scbd_simulator absent_simulator(const AbsentSimulator& shown);

}  // namespace scbd
