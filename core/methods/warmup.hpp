// The warm-up stage: starts the chains, and suits the pilot's proposal to the final weight.
#pragma once

#include "locate/locate.hpp"
#include "methods/method_state.hpp"
#include "sampler/adaptation.hpp"

namespace scbd {

// Iterations a chain.
size_t warmup_length(const Problem& problem, const Location& location, const MethodState& state);

Ensemble warm_up(const Problem& problem, const Location& location, size_t length,
                 ChainRunner& runner, const Stream& stream);

}  // namespace scbd
