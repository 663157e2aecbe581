// How often and where the simulator failed, in plain words.
#pragma once

#include <string>
#include <vector>

#include "diagnostics/result.hpp"

namespace scbd {

// Adds an event when any call failed, and a warning when `redraw` gave up near the posterior.
// `parameters` names all of the loss's, fixed ones too.
void describe_failures(const std::vector<std::string>& parameters, Result& result);

}  // namespace scbd
