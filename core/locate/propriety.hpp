#pragma once

#include "locate/search.hpp"

namespace scbd {

// Looks far out along each parameter whose prior is improper. Where the density does not fall off,
// it throws if it is as high there as at the mode, and warns if it is much lower.
std::vector<Warning> check_propriety(const Target& target, const Modes& modes, const Stream& stream,
                                     Work& work);

}  // namespace scbd
