#include "tuning/candidate_grid.hpp"

#include <algorithm>
#include <bit>

#include "base/policy.hpp"
#include "locate/block_size_search.hpp"
#include "selection/planner.hpp"
#include "selection/states.hpp"

namespace scbd {
namespace {

// The paper's grid, where the run file leaves it open: K from 5 to 10, and this many doublings of
// a B that is planned at these many states.
constexpr size_t kLeastOrderedBlockCount = 5;
constexpr size_t kOrderedBlockCounts = 6;
constexpr size_t kPlannedDoublings = 8;
constexpr size_t kPlanningStates = 8;

std::vector<size_t> planned_sizes(const SelectionTask& task, const BlockSettings& blocks,
                                  Work& work) {
  const size_t count = std::max<size_t>(2, std::ranges::max(blocks.block_counts));
  const Stream stream = task.stream(Purpose::kRace);
  const StateSet states =
      draw_states(*task.target.space, task.pilot, kPlanningStates, stream.child(0));
  work.enter("screen");
  BlockSizeSearch search(task.target, blocks, states.states, stream.child(1),
                         SelectionPolicy::kMostBlockPrice);
  const BlockNoise measured = cheapest_quiet_blocks(
      search, static_cast<double>(count) * gaussian_tau2_cap(count, task.screen.q0), work);
  std::vector<size_t> sizes{std::bit_floor(measured.design.size)};
  while (sizes.size() <= kPlannedDoublings &&
         static_cast<double>(sizes.back()) < SelectionPolicy::kMostBlockPrice) {
    sizes.push_back(2 * sizes.back());
  }
  return sizes;
}

}  // namespace

std::vector<CandidateGroup> ordered_candidates(const SelectionTask& task, Work& work) {
  BlockSettings blocks = with_plain_defaults(task.blocks);
  if (blocks.block_counts.empty()) {
    const size_t least = std::max<size_t>(kLeastOrderedBlockCount, task.refresh.value_or(0));
    for (size_t count = least; count < least + kOrderedBlockCounts; ++count)
      blocks.block_counts.push_back(count);
  }
  std::ranges::sort(blocks.block_counts);
  std::vector<size_t> sizes =
      blocks.block_sizes.empty() ? planned_sizes(task, blocks, work) : blocks.block_sizes;
  std::ranges::sort(sizes);

  std::vector<CandidateGroup> groups;
  for (const size_t size : sizes) {
    for (BlockDesign design : block_families(task.target, blocks)) {
      design.size = next_block_size(task.target, design, size, {size});
      CandidateGroup group{design, blocks.block_counts};
      std::erase_if(group.block_counts, [&](size_t count) {
        return weight_price(task.target, {design, count}) < task.least_price;
      });
      if (design.size > 0 && !group.block_counts.empty()) groups.push_back(std::move(group));
    }
  }
  return groups;
}

}  // namespace scbd
