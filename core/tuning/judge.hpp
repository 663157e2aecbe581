// The screens and audits of one choice of blocks: their states, their randomness and their
// spending. Blocks of all pairs are judged on weights that are resampled from fresh pools.
#pragma once

#include <optional>
#include "base/work.hpp"
#include "selection/audit.hpp"
#include "selection/ordered.hpp"
#include "selection/task.hpp"
#include "tuning/sequential_audit.hpp"

namespace scbd {

class Judge final : public CandidateChecks {
 public:
  // Reports go to `selection`. All three must outlive it.
  Judge(const SelectionTask& task, Selection& selection, Work& work);

  std::vector<ScreenReport> screen(const CandidateGroup& group) override;
  bool audit(const Candidate& candidate, bool last) override {
    return audit(candidate, true, last);
  }

  // Tests a rule that is not bundled for uniform points, at this design's size: a pooled audit
  // cannot see a rule's bias. False, now and later, for a rule that fails.
  bool admits(const BlockDesign& design);

  // The screen, and then the far screen. True when both pass.
  bool screen_nominee(const Candidate& candidate, double predicted_cost);
  // Unless it is `patient`, it gives up once a pass is out of reach.
  bool audit(const Candidate& candidate, bool patient, bool last);
  // After the choice, on other states and streams; it never changes the choice.
  void hold_out();

  void suggest_streams(bool common) { selection_.common_streams = common; }
  void record(const std::vector<ScreenReport>& reports);

  // The audit that passed, or else the unresolved one with the lowest limit.
  [[nodiscard]] const std::optional<AuditReport>& best() const { return best_; }
  [[nodiscard]] bool can_audit_again() const;
  [[nodiscard]] size_t unresolved() const { return unresolved_; }

 private:
  std::vector<ScreenReport> screen_signs(const CandidateGroup& group);
  void screen_far_out(ScreenReport& report);
  [[nodiscard]] bool resamples() const { return task_.target.groups != nullptr; }

  // A design, and its position in Selection::audit_states.
  struct PlacedDesign {
    AuditDesign design;
    size_t position = 0;
  };
  PlacedDesign place_design(const StateSettings& settings, Purpose purpose = Purpose::kAudit);
  AuditReport assess_on(const PlacedDesign& placed, const Candidate& candidate,
                        const AuditEffort& effort, Purpose purpose);
  AuditReport audit_on(const PlacedDesign& placed, const Candidate& candidate, bool patient,
                       bool last);

  // The audits' allowance is in evaluations when the run file gives one, and otherwise in calls.
  [[nodiscard]] double whole_allowance() const;
  [[nodiscard]] double cost_of_repeat(const Candidate& candidate, const StateSet& states) const;
  // As a number of evaluations, and no more than the run's budget has left.
  [[nodiscard]] uint64_t affordable(double allowance, const Candidate& candidate,
                                    const StateSet& states) const;

  Stream fresh(Purpose purpose);

  const SelectionTask& task_;
  Selection& selection_;
  Work& work_;
  double allowance_;  // What is left of it.
  // As the run file asks; then posterior draws, if those states cannot bear a pass.
  std::vector<PlacedDesign> designs_;
  std::optional<AuditReport> best_;
  size_t unresolved_ = 0;
  size_t variance_refusals_ = 0;
  uint64_t streams_used_ = 0;
};

}  // namespace scbd
