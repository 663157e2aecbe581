// Fits proposals to the draws of warm-up.
#pragma once

#include <vector>

#include "sampler/mixture.hpp"

namespace scbd {

using Positions = std::vector<Vector>;

// The mean and covariance of draws that are worth `ess` independent ones, shrunk towards an
// earlier estimate so that few draws cannot spoil it.
Component fit_spread(const Positions& draws, double ess, const Component& earlier);

// The mixture that best predicts each half of the draws from the other, `earlier` included.
// The halves should come from different chains.
std::vector<Component> fit_mixture(const Positions& draws, double ess, const Component& spread,
                                   const std::vector<Component>& earlier, const Stream& stream);

}  // namespace scbd
