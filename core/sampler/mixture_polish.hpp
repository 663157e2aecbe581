// Refines a fitted mixture by the target's density at the draws. A fit to the draws alone keeps
// their sampling noise; this one's noise falls to zero as the mixture nears the target.
#pragma once

#include "sampler/mixture_fit.hpp"

namespace scbd {

// `log_densities` may be noisy, and lack a constant. The last of several components is the broad
// one, and stays. The mixture comes back unchanged unless the result is more even.
std::vector<Component> polish_mixture(std::vector<Component> mixture, const Positions& draws,
                                      const Vector& log_densities);

}  // namespace scbd
