// The search for a narrow posterior in a wide prior, under a loss that is flat away from it.
//
// There the potential is the prior's, and a descent of it learns nothing. But with the randomness
// held fixed, the loss still slopes, however slightly. So this minimises the loss alone, by a
// method that uses only the order of its values.
#pragma once

#include <optional>

#include "locate/descent.hpp"
#include "locate/search.hpp"

namespace scbd {

// A start for a careful descent. Nothing when `peak` is narrower than the prior in every parameter,
// or when no loss much lower than its own is found.
std::optional<LocalQuadratic> find_needle(const Target& target, const Peak& peak,
                                          const BlockDesign& family, const Stream& stream,
                                          Work& work);

}  // namespace scbd
