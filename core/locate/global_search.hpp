// A search that uses only the order of the loss's values, for where a descent has nothing to go by.
//
// A bounded loss is flat away from a narrow posterior, though with the randomness held fixed it
// still slopes, however slightly. And a likelihood with an exponential in it can be 1e80 at a draw
// from a wide prior, where one sd is lost to rounding.
#pragma once

#include "locate/descent.hpp"
#include "locate/search.hpp"

namespace scbd {

// Those whose sd at the peak, with the others fixed, is near the prior's.
size_t uninformed_parameters(const ParameterSpace& space, const Peak& peak);

// A start for a careful descent, or none if it finds no loss much lower than that at `known`.
// Where the loss is `wholly_flat` there, it scans the prior until the loss dips.
std::vector<LocalQuadratic> search_globally(const Target& target, const Vector& known,
                                            bool wholly_flat, const BlockDesign& family,
                                            const Stream& stream, Work& work);

}  // namespace scbd
