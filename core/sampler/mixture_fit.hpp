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

// A mixture of this many components and a broad one, fitted quickly and with no validation. A
// random start often misses separate modes, so an `earlier` such fit is tried as a start too.
std::vector<Component> fit_mixture_of(size_t count, const Positions& draws, const Component& spread,
                                      Random& random, std::vector<Component> earlier = {});

// Adds components where the draws, with these log densities, show the mixture to be thinnest.
std::vector<Component> thicken_tails(std::vector<Component> mixture, const Positions& draws,
                                     const Vector& log_densities, const Component& spread,
                                     const Stream& stream);

}  // namespace scbd
