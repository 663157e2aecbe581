#include "diagnostics/result.hpp"

namespace scbd {

StageCost stage_cost(const Result& result, const std::string& stage) {
  const auto found = result.costs.find(stage);
  return found != result.costs.end() ? found->second : StageCost{};
}

StageCost total_cost(const Result& result) {
  StageCost total;
  for (const char* stage : kStages) {
    const StageCost cost = stage_cost(result, stage);
    total.counts += cost.counts;
    total.seconds += cost.seconds;
  }
  return total;
}

const Candidate* selected_blocks(const Result& result) {
  const bool selected = result.selection && !result.selection->selected.blocks.rule.empty();
  return selected ? &result.selection->selected : nullptr;
}

}  // namespace scbd
