#include "tuning/select.hpp"

#include <algorithm>

#include "tuning/candidate_grid.hpp"
#include "tuning/judge.hpp"
#include "tuning/policy/selection.hpp"
#include "tuning/race.hpp"

namespace scbd {
namespace {

// Each refusal raises the least price faster than the one before.
void take_from_race(const SelectionTask& task, Judge& judge, Work& work) {
  work.enter("screen");
  Race race(task, work);
  double least_price = task.least_price;
  for (size_t refused = 0; refused < SelectionPolicy::kMostNominees; ++refused) {
    work.enter("screen");
    const std::optional<Nominee> nominee = race.next(least_price);
    judge.record(race.take_losers());
    if (!nominee) return;
    const Candidate& candidate = nominee->candidate;
    const bool feasible = judge.screen_nominee(candidate, nominee->predicted_cost);
    const bool last = judge.unresolved() + 1 == SelectionPolicy::kMostUnresolved;
    if (feasible && judge.audit(candidate, last, last)) return;
    if (judge.unresolved() == SelectionPolicy::kMostUnresolved) return;
    least_price = weight_price(task.target, candidate) *
                  (SelectionPolicy::kFirstPriceRise +
                   SelectionPolicy::kPriceRiseStep * static_cast<double>(refused));
  }
}

// Fixed blocks are screened and audited for the report alone.
Candidate take_fixed(const SelectionTask& task, Judge& judge) {
  Candidate candidate{block_families(task.target, with_plain_defaults(task.blocks)).front(),
                      task.blocks.block_counts.front()};
  candidate.blocks.size = task.blocks.block_sizes.front();
  judge.screen({candidate.blocks, {candidate.block_count}});
  judge.audit(candidate, true, true);
  return candidate;
}

bool is_ordered(const BlockSettings& blocks) {
  if (blocks.selection != SelectionOrder::kAuto)
    return blocks.selection == SelectionOrder::kOrdered;
  return !blocks.rules.empty() && !blocks.block_counts.empty() && !blocks.block_sizes.empty();
}

}  // namespace

bool select_blocks(const SelectionTask& task, Selection& selection, Work& work) {
  Judge judge(task, selection, work);
  if (task.blocks.fixed()) {
    selection.order = CandidateOrder::kFixed;
    selection.selected = take_fixed(task, judge);
  } else {
    const bool ordered = is_ordered(task.blocks);
    selection.order = ordered ? CandidateOrder::kOrdered : CandidateOrder::kRace;
    if (ordered) {
      check_in_order(ordered_candidates(task, work), !task.blocks.block_sizes.empty(), judge);
    } else {
      take_from_race(task, judge, work);
    }
    if (!judge.best()) return false;
    selection.selected = judge.best()->candidate;
  }
  judge.hold_out();
  return true;
}

void audit_again(const SelectionTask& task, Selection& selection, Work& work) {
  SelectionTask on_draws = task;
  on_draws.audit.states = {.count =
                               std::max(task.audit.states.count, SelectionPolicy::kFreshStates)};
  Judge(on_draws, selection, work).audit(selection.selected, true, true);
}

}  // namespace scbd
