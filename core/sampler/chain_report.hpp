#pragma once

#include <vector>
#include "analysis/draws.hpp"
#include "sampler/chain_state.hpp"

namespace scbd {

struct ChainReport {
  double acceptance = 0;
  double mean_sign = 1;
  uint64_t longest_rejection_run = 0;  // In iterations.
};

// Empty until there are draws.
std::vector<ChainReport> chain_reports(const std::vector<ChainState>& chains, const Draws& draws);

// The walks and jumps of all chains together.
MoveCount all_moves(const std::vector<ChainState>& chains);

}  // namespace scbd
