#include "sampler/chain_report.hpp"

#include <algorithm>
#include "analysis/summary.hpp"

namespace scbd {

std::vector<ChainReport> chain_reports(const std::vector<ChainState>& chains, const Draws& draws) {
  std::vector<ChainReport> reports;
  for (size_t i = 0; i < std::min(chains.size(), draws.chains.size()); ++i) {
    MoveCount moves = chains[i].counts.walks;
    moves += chains[i].counts.jumps;
    reports.push_back(
        {moves.rate(), mean_sign(draws.chains[i]), chains[i].counts.longest_rejection_run});
  }
  return reports;
}

MoveCount all_moves(const std::vector<ChainState>& chains) {
  MoveCount moves;
  for (const ChainState& chain : chains) (moves += chain.counts.walks) += chain.counts.jumps;
  return moves;
}

}  // namespace scbd
