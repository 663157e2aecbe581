// The warm-up stage: starts the chains, and suits the pilot's proposal to the final weight.
#pragma once

#include "locate/locate.hpp"
#include "sampler/adaptation.hpp"

namespace scbd {

// Iterations a chain.
size_t warmup_length(const Problem& problem, const Location& location);

Ensemble warm_up(const Problem& problem, const Location& location, ChainRunner& runner,
                 const Stream& stream);

}  // namespace scbd
