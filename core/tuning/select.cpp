#include "tuning/select.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "selection/audit.hpp"
#include "selection/screen.hpp"
#include "selection/states.hpp"
#include "tuning/far_screen.hpp"
#include "tuning/ordered.hpp"
#include "tuning/race.hpp"

namespace scbd {
namespace {

constexpr double kLongestFarHold = 100;
constexpr double kMostAddedVariance = 0.02;
// After this many refusals for added variance, the watch on the run is left to judge it.
constexpr size_t kMostVarianceRefusals = 4;
constexpr size_t kMostNominees = 12;
constexpr size_t kMostUnresolved = 4;
constexpr size_t kFreshAuditStates = 48;

// What the audit may still spend: the evaluations that the run file allows, or else a price.
class AuditBudget {
 public:
  explicit AuditBudget(const SelectionTask& task)
      : task_(task),
        left_(static_cast<double>(task.audit.max_evaluations.value_or(kDefaultPrice))) {}

  [[nodiscard]] double repeats(const Candidate& candidate, const StateSet& states) const {
    return std::floor(left_ / per_repeat(candidate, states));
  }
  void spend(const AuditReport& report, const StateSet& states) {
    left_ -= static_cast<double>(report.repeats) * per_repeat(report.candidate, states);
  }
  [[nodiscard]] uint64_t evaluations(const Candidate& candidate, const StateSet& states) const {
    const auto each = static_cast<double>(evaluations_per_repeat(task_.target, candidate, states));
    return static_cast<uint64_t>(std::clamp(repeats(candidate, states) * each, 0.0, 0x1p63));
  }

 private:
  static constexpr uint64_t kDefaultPrice = 2'000'000'000;

  [[nodiscard]] double per_repeat(const Candidate& candidate, const StateSet& states) const {
    return task_.audit.max_evaluations
               ? static_cast<double>(evaluations_per_repeat(task_.target, candidate, states))
               : weight_price(task_.target, candidate) * static_cast<double>(states.states.size());
  }

  const SelectionTask& task_;
  double left_;
};

// The screen and the audit of one attempt, and the best that they have seen.
class Judge {
 public:
  Judge(const SelectionTask& task, Selection& selection, Work& work)
      : task_(task), selection_(selection), work_(work), budget_(task) {}

  std::vector<ScreenReport> screen(const BlockDesign& design, const std::vector<size_t>& counts) {
    std::vector<ScreenReport> reports;
    if (!task_.screen.enabled) {
      for (const size_t count : counts) reports.push_back({{design, count}, true});
      return reports;
    }
    work_.enter("screen");
    if (selection_.screen_states.states.empty()) {
      selection_.screen_states = states(task_.screen.states, Purpose::kScreen);
    }
    return screen_design(task_.target, design, counts, selection_.screen_states, task_.screen,
                         fresh(Purpose::kScreen), work_);
  }

  void screen_far_out(ScreenReport& report) {
    if (!task_.screen.enabled || !report.feasible) return;
    const FarNoise noise =
        far_noise(task_.target, report.candidate, task_.pilot, fresh(Purpose::kScreen), work_);
    if (noise.longest_rejection_run > kLongestFarHold) {
      report.reason =
          fmt::format("far out, one lucky weight would hold a chain for about {:.2g} iterations",
                      noise.longest_rejection_run);
    } else if (noise.added_variance > kMostAddedVariance &&
               variance_refusals_++ < kMostVarianceRefusals) {
      report.reason = fmt::format("far out, lucky weights would add about {:.0f}% to a variance",
                                  100 * noise.added_variance);
    } else {
      return;
    }
    report.feasible = false;
  }

  void record(const std::vector<ScreenReport>& reports) {
    if (task_.screen.enabled) {
      selection_.screened.insert(selection_.screened.end(), reports.begin(), reports.end());
    }
  }

  // True when there is no need, or no means, to audit another candidate.
  bool audit(const Candidate& candidate, bool patient, bool last) {
    if (!task_.audit.enabled) {
      best_ = AuditReport{.candidate = candidate};
      return true;
    }
    work_.enter("audit");
    if (!design_) {
      design_ = audit_design(task_.target, task_.audit, states(task_.audit.states, Purpose::kAudit),
                             work_);
      selection_.audit_states.push_back(design_->states);
      selection_.reference =
          design_->reference.empty() ? ReferenceLoss::kPooled : ReferenceLoss::kExact;
    }
    // Leave something for the next candidate, unless this one needs it to be measured at all.
    const bool sparing =
        !last && !task_.audit.repeats && budget_.repeats(candidate, design_->states) > 2048;
    const uint64_t evaluations =
        budget_.evaluations(candidate, design_->states) / (sparing ? 2 : 1);
    AuditReport report = audit_candidate(task_.target, candidate, *design_, task_.audit,
                                         {evaluations, patient}, fresh(Purpose::kAudit), work_);
    report.state_set = selection_.audit_states.size() - 1;
    budget_.spend(report, design_->states);
    selection_.audited.push_back(report);

    if (report.decision != Decision::kFail && (!best_ || rank(report) <= rank(*best_))) {
      best_ = report;
    }
    unresolved_ += report.decision == Decision::kUnresolved ? 1 : 0;
    return report.decision == Decision::kPass || report.repeats == 0;
  }

  // After the choice, on other states and streams; it never changes the choice.
  void hold_out() {
    if (!task_.audit.enabled || !task_.audit.holdout) return;
    const size_t count = std::clamp<size_t>(design_->states.states.size(), kFreshAuditStates, 400);
    const AuditDesign design =
        audit_design(task_.target, task_.audit, states({.count = count}, Purpose::kHoldout), work_);
    selection_.holdout =
        audit_candidate(task_.target, selection_.selected, design, task_.audit,
                        {AuditBudget(task_).evaluations(selection_.selected, design.states)},
                        fresh(Purpose::kHoldout), work_);
    selection_.holdout->state_set = selection_.audit_states.size();
    selection_.audit_states.push_back(design.states);
  }

  [[nodiscard]] const std::optional<AuditReport>& best() const { return best_; }
  [[nodiscard]] size_t unresolved() const { return unresolved_; }

 private:
  static double rank(const AuditReport& report) {
    return std::isnan(report.tv_upper) ? HUGE_VAL : report.tv_upper;
  }
  Stream fresh(Purpose purpose) {
    return task_.stream(purpose).child(selection_.audit_states.size()).child(streams_used_++);
  }
  StateSet states(const StateSettings& settings, Purpose purpose) {
    return design_states(task_.target, settings, task_.pilot, fresh(purpose), work_);
  }

  const SelectionTask& task_;
  Selection& selection_;
  Work& work_;
  AuditBudget budget_;
  std::optional<AuditDesign> design_;
  std::optional<AuditReport> best_;
  size_t unresolved_ = 0;
  size_t variance_refusals_ = 0;
  uint64_t streams_used_ = 0;
};

// The paper's selection. A listed grid is screened whole before any audit.
void take_in_order(const SelectionTask& task, Judge& judge, Work& work) {
  const bool listed = !task.blocks.block_sizes.empty();
  std::vector<Candidate> feasible;
  size_t audited = 0;
  const std::vector<CandidateGroup> groups = ordered_candidates(task, work);
  for (const CandidateGroup& group : groups) {
    const std::vector<ScreenReport> reports = judge.screen(group.design, group.block_counts);
    judge.record(reports);
    for (const ScreenReport& report : reports) {
      if (report.feasible) feasible.push_back(report.candidate);
    }
    const bool all_screened = &group == &groups.back();
    while ((all_screened || !listed) && audited < feasible.size()) {
      const Candidate& candidate = feasible[audited++];
      if (judge.audit(candidate, true, all_screened && audited == feasible.size())) return;
    }
  }
}

// Each refusal raises the least price faster than the one before.
void take_from_race(const SelectionTask& task, Judge& judge, Work& work) {
  work.enter("screen");
  Race race(task, work);
  double least_price = task.least_price;
  for (size_t refused = 0; refused < kMostNominees; ++refused) {
    work.enter("screen");
    const std::optional<Nominee> nominee = race.next(least_price);
    judge.record(race.take_losers());
    if (!nominee) return;
    const Candidate& candidate = nominee->candidate;
    ScreenReport report = judge.screen(candidate.blocks, {candidate.block_count}).front();
    report.predicted_cost = nominee->predicted_cost;
    judge.screen_far_out(report);
    judge.record({report});
    const bool last = judge.unresolved() + 1 == kMostUnresolved;
    if (report.feasible && judge.audit(candidate, last, last)) return;
    if (judge.unresolved() == kMostUnresolved) return;
    least_price =
        weight_price(task.target, candidate) * (1.1 + 0.15 * static_cast<double>(refused));
  }
}

// Fixed blocks are screened and audited for the report alone.
Candidate take_fixed(const SelectionTask& task, Judge& judge) {
  Candidate candidate{block_families(task.target, with_plain_defaults(task.blocks)).front(),
                      task.blocks.block_counts.front()};
  candidate.blocks.size = task.blocks.block_sizes.front();
  judge.record(judge.screen(candidate.blocks, {candidate.block_count}));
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
    (ordered ? take_in_order : take_from_race)(task, judge, work);
    if (!judge.best()) return false;
    selection.selected = judge.best()->candidate;
  }
  judge.hold_out();
  return true;
}

void audit_again(const SelectionTask& task, Selection& selection, Work& work) {
  SelectionTask on_draws = task;
  on_draws.audit.states = {.count = std::max(task.audit.states.count, kFreshAuditStates)};
  Judge(on_draws, selection, work).audit(selection.selected, true, true);
}

}  // namespace scbd
