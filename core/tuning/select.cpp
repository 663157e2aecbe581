#include "tuning/select.hpp"

#include <algorithm>

#include "base/policy.hpp"
#include "tuning/candidate_grid.hpp"
#include "tuning/far_screen.hpp"
#include "tuning/judge.hpp"
#include "tuning/pool_race.hpp"
#include "tuning/race.hpp"

namespace scbd {
namespace {

// Each refusal raises the least price faster than the one before. False when a biased rule was
// nominated: it may have pushed sound rules out of the race, which must then start again without
// it.
bool run_race(const SelectionTask& task, Judge& judge, Work& work) {
  // After each refusal the next nominee must be dearer by this factor, which itself grows by the
  // step: a near miss gets a near neighbour, and twelve refusals raise the price a thousandfold.
  constexpr double kFirstPriceRise = 1.1;
  constexpr double kPriceRiseStep = 0.15;
  constexpr size_t kMostNominees = 12;
  // An unresolved audit is the dearest kind, so after these many the best of them is taken.
  constexpr size_t kMostUnresolved = 4;
  work.enter("screen");
  const std::unique_ptr<Nominator> race =
      task.target.groups ? race_on_pools(task, work) : std::make_unique<Race>(task, work);
  double least_price = task.least_price;
  for (size_t refused = 0; refused < kMostNominees; ++refused) {
    work.enter("screen");
    const std::optional<Nominee> nominee = race->next(least_price);
    judge.record(race->take_losers());
    if (!nominee) return true;
    judge.suggest_streams(race->favours_common_streams());
    const Candidate& candidate = nominee->candidate;
    if (!judge.admits(candidate.blocks)) return false;
    const bool feasible = judge.screen_nominee(candidate, nominee->predicted_cost);
    const bool last = judge.unresolved() + 1 == kMostUnresolved;
    if (feasible && judge.audit(candidate, last, last)) return true;
    if (judge.unresolved() == kMostUnresolved || (feasible && !judge.can_audit_again()))
      return true;
    least_price = weight_price(task.target, candidate) *
                  (kFirstPriceRise + kPriceRiseStep * static_cast<double>(refused));
  }
  return true;
}

// The rules that the run file names, or else all of them, without those found biased.
std::vector<std::string> sound_rules(const SelectionTask& task, const Selection& selection) {
  std::vector<std::string> rules = task.blocks.rules;
  if (rules.empty()) {
    for (const auto& offer : task.target.registry->rules()) rules.push_back(offer.name);
    std::ranges::sort(rules);
  }
  std::erase_if(rules, [&](const std::string& rule) { return is_biased(selection, rule); });
  return rules;
}

void take_from_race(SelectionTask task, const Selection& selection, Judge& judge, Work& work) {
  do {
    task.blocks.rules = sound_rules(task, selection);
  } while (!task.blocks.rules.empty() && !run_race(task, judge, work));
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
      take_from_race(task, selection, judge, work);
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

void screen_far_again(const SelectionTask& task, Selection& selection, Work& work) {
  ScreenReport report = *final_screen(selection);
  const Stream stream = task.stream(Purpose::kStates).child(selection.screened.size());
  work.enter("screen");
  report.far = far_noise(task.target, selection.selected, task.pilot, stream, work);
  report.feasible = !holds_chains(*report.far) && !inflates_variance(*report.far);
  report.reason = report.feasible ? "" : "under the final proposal, " + describe(*report.far);
  selection.screened.push_back(std::move(report));
}

}  // namespace scbd
