// Posteriors whose density does not fall off, under priors that are flat.
#pragma once

#include <string>
#include <vector>

#include "locate/search.hpp"

namespace scbd {

// Looks far out from `peak` along each parameter whose prior is improper. Where the density does
// not fall off, it throws if it is as high there as at the peak, and warns if it is much lower.
// `start` is a position of ordinary size, at which the parameters' own scales can be measured.
std::vector<Warning> check_propriety(const Target& target, const BlockDesign& design,
                                     const Vector& start, const Component& peak,
                                     const Stream& stream, Work& work);

// For a search whose descents all ran away. It names the parameters that move along the longest of
// `escapes`.
std::string improper_message(const Target& target, const BlockDesign& design, const Vector& start,
                             const std::vector<Vector>& escapes, const Stream& stream, Work& work);

}  // namespace scbd
