#include "tuning/judge.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include "locate/families.hpp"
#include "selection/screen.hpp"
#include "selection/states.hpp"
#include "tuning/far_screen.hpp"
#include "tuning/policy/far_screen.hpp"
#include "tuning/policy/selection.hpp"
#include "tuning/sequential_audit.hpp"

namespace scbd {
namespace {

double upper_limit(const AuditReport& report) {
  return std::isnan(report.tv_upper) ? HUGE_VAL : report.tv_upper;
}

}  // namespace

Judge::Judge(const SelectionTask& task, Selection& selection, Work& work)
    : task_(task), selection_(selection), work_(work), allowance_(whole_allowance()) {}

std::vector<ScreenReport> Judge::screen(const CandidateGroup& group) {
  std::vector<ScreenReport> reports = screen_signs(group);
  record(reports);
  return reports;
}

bool Judge::screen_nominee(const Candidate& candidate, double predicted_cost) {
  ScreenReport report = screen_signs({candidate.blocks, {candidate.block_count}}).front();
  report.predicted_cost = predicted_cost;
  if (task_.screen.enabled && report.feasible) screen_far_out(report);
  record({report});
  return report.feasible;
}

std::vector<ScreenReport> Judge::screen_signs(const CandidateGroup& group) {
  if (!task_.screen.enabled) {
    std::vector<ScreenReport> reports;
    for (const size_t count : group.block_counts) reports.push_back({{group.design, count}, true});
    return reports;
  }
  work_.enter("screen");
  if (selection_.screen_states.states.empty()) {
    selection_.screen_states = make_states(task_.screen.states, Purpose::kScreen);
  }
  return screen_design(task_.target, group.design, group.block_counts, selection_.screen_states,
                       task_.screen, fresh(Purpose::kScreen), work_);
}

void Judge::screen_far_out(ScreenReport& report) {
  const FarNoise noise =
      far_noise(task_.target, report.candidate, task_.pilot, fresh(Purpose::kScreen), work_);
  if (noise.longest_rejection_run > FarScreenPolicy::kLongestRejectionRun) {
    report.reason =
        fmt::format("far out, one lucky weight would hold a chain for about {:.2g} iterations",
                    noise.longest_rejection_run);
  } else if (noise.added_variance > FarScreenPolicy::kMostAddedVariance &&
             variance_refusals_++ < FarScreenPolicy::kMostVarianceRefusals) {
    report.reason = fmt::format("far out, lucky weights would add about {:.0f}% to a variance",
                                100 * noise.added_variance);
  } else {
    return;
  }
  report.feasible = false;
}

void Judge::record(const std::vector<ScreenReport>& reports) {
  if (task_.screen.enabled) {
    selection_.screened.insert(selection_.screened.end(), reports.begin(), reports.end());
  }
}

bool Judge::audit(const Candidate& candidate, bool patient, bool last) {
  if (!task_.audit.enabled) {
    best_ = AuditReport{.candidate = candidate};
    return true;
  }
  work_.enter("audit");
  if (!design_) {
    design_ = audit_design(task_.target, task_.audit,
                           make_states(task_.audit.states, Purpose::kAudit), work_);
    selection_.audit_states.push_back(design_->states);
    selection_.reference =
        design_->reference.empty() ? ReferenceLoss::kPooled : ReferenceLoss::kExact;
  }
  const double each = cost_of_repeat(candidate, design_->states);
  const bool sparing = !last && !task_.audit.repeats &&
                       std::floor(allowance_ / each) > SelectionPolicy::kSparingRepeats;
  const uint64_t evaluations =
      affordable(allowance_, candidate, design_->states) / (sparing ? 2 : 1);
  AuditReport report = audit_candidate(task_.target, candidate, *design_, task_.audit,
                                       {evaluations, patient}, fresh(Purpose::kAudit), work_);
  report.state_set = selection_.audit_states.size() - 1;
  allowance_ -= static_cast<double>(report.repeats) * each;
  selection_.audited.push_back(report);

  if (report.decision != Decision::kFail &&
      (!best_ || upper_limit(report) <= upper_limit(*best_))) {
    best_ = report;
  }
  unresolved_ += report.decision == Decision::kUnresolved ? 1 : 0;
  return report.decision == Decision::kPass || report.repeats == 0;
}

void Judge::hold_out() {
  if (!task_.audit.enabled || !task_.audit.holdout) return;
  const size_t count = std::clamp(design_->states.states.size(), SelectionPolicy::kFreshStates,
                                  SelectionPolicy::kMostHoldoutStates);
  const AuditDesign design = audit_design(task_.target, task_.audit,
                                          make_states({.count = count}, Purpose::kHoldout), work_);
  selection_.holdout =
      audit_candidate(task_.target, selection_.selected, design, task_.audit,
                      {affordable(whole_allowance(), selection_.selected, design.states)},
                      fresh(Purpose::kHoldout), work_);
  selection_.holdout->state_set = selection_.audit_states.size();
  selection_.audit_states.push_back(design.states);
}

double Judge::whole_allowance() const {
  const std::optional<uint64_t>& given = task_.audit.max_evaluations;
  return given ? static_cast<double>(*given) : SelectionPolicy::kAuditCalls;
}

double Judge::cost_of_repeat(const Candidate& candidate, const StateSet& states) const {
  return task_.audit.max_evaluations
             ? static_cast<double>(evaluations_per_repeat(task_.target, candidate, states))
             : weight_price(task_.target, candidate) * static_cast<double>(states.states.size());
}

uint64_t Judge::affordable(double allowance, const Candidate& candidate,
                           const StateSet& states) const {
  const auto calls =
      static_cast<double>(block_cost(task_.target.loss.info(), candidate.blocks).simulator_calls *
                          candidate.block_count * states.states.size());
  const double repeats = std::floor(
      std::min(allowance / cost_of_repeat(candidate, states), work_.budget().remaining() / calls));
  const auto each = static_cast<double>(evaluations_per_repeat(task_.target, candidate, states));
  return static_cast<uint64_t>(std::clamp(repeats * each, 0.0, 0x1p63));
}

Stream Judge::fresh(Purpose purpose) {
  return task_.stream(purpose).child(selection_.audit_states.size()).child(streams_used_++);
}

StateSet Judge::make_states(const StateSettings& settings, Purpose purpose) {
  return design_states(task_.target, settings, task_.pilot, fresh(purpose), work_);
}

}  // namespace scbd
