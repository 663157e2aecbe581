// The sampling stage: advances the frozen chains and reviews them at set lengths.
#pragma once

#include "pipeline/ledger.hpp"

namespace scbd {

struct SamplingEnd {
  std::optional<std::string> trouble;  // Set when it stopped early, for larger blocks.
  std::vector<ParameterSummary> posterior;
};

// Every `gap`-th draw of each chain, on unconstrained coordinates.
Positions positions_of(const Draws& draws, const ParameterSpace& space, size_t gap);

// Goes on from the ledger's ensemble and draws. Only with `watch` does it stop for trouble.
SamplingEnd sample(Ledger& ledger, ChainRunner& runner, bool watch);

}  // namespace scbd
