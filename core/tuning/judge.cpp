#include "tuning/judge.hpp"

#include <algorithm>
#include <cmath>
#include "base/policy.hpp"
#include "locate/families.hpp"
#include "selection/resampled_checks.hpp"
#include "selection/screen.hpp"
#include "selection/states.hpp"
#include "tuning/far_screen.hpp"
#include "weight/rule_uniformity.hpp"

namespace scbd {
namespace {

// A holdout has as many states as the audit that it repeats, but a grid may have thousands.
constexpr size_t kMostHoldoutStates = 400;

double upper_limit(const AuditReport& report) {
  return std::isnan(report.tv_upper) ? HUGE_VAL : report.tv_upper;
}

}  // namespace

Judge::Judge(const SelectionTask& task, Selection& selection, Work& work)
    : task_(task), selection_(selection), work_(work), allowance_(whole_allowance()) {}

std::vector<ScreenReport> Judge::screen(const CandidateGroup& group) {
  // Fixed blocks are used whatever the checks say, so they are measured all the same.
  if (!admits(group.design) && !task_.blocks.fixed()) return {};
  std::vector<ScreenReport> reports = screen_signs(group);
  record(reports);
  return reports;
}

bool Judge::screen_nominee(const Candidate& candidate, double predicted_cost) {
  ScreenReport report = screen_signs({candidate.blocks, {candidate.block_count}}).front();
  report.predicted_cost = predicted_cost;
  if (task_.screen.enabled && report.feasible && !resamples()) screen_far_out(report);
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
    selection_.screen_states = design_states(task_.target, task_.screen.states, task_.pilot,
                                             fresh(Purpose::kScreen), work_);
  }
  if (resamples()) {
    const Candidate candidate{group.design, group.block_counts.front()};
    const BatchTallies tallies =
        fresh_resampled_tallies(task_.target, candidate, selection_.screen_states.states,
                                SurrogatePolicy::kScreen, fresh(Purpose::kScreen), work_);
    return {judge_resampled_signs(task_.target, candidate, tallies, task_.screen)};
  }
  return screen_design(task_.target, group.design, group.block_counts, selection_.screen_states,
                       task_.screen, fresh(Purpose::kScreen), work_);
}

void Judge::screen_far_out(ScreenReport& report) {
  const FarNoise& noise = report.far.emplace(
      far_noise(task_.target, report.candidate, task_.pilot, fresh(Purpose::kScreen), work_));
  if (holds_chains(noise) ||
      (inflates_variance(noise) && variance_refusals_++ < SelectionPolicy::kMostVarianceRefusals)) {
    report.feasible = false;
    report.reason = describe(noise);
  }
}

bool Judge::admits(const BlockDesign& design) {
  // A rule that is not bundled is tested on about this many coordinates, and at least this many
  // points. In one dimension, that shows independent points to be off by 0.3%, and better ones by
  // far less.
  constexpr size_t kRuleTestNumbers = 1 << 20;
  constexpr size_t kFewestRuleTestPoints = 1 << 14;
  const Offer<scbd_rule>& offer = task_.target.registry->rule(design.rule);
  const ModelInfo& info = task_.target.loss.info();
  if (is_biased(selection_, design.rule)) return false;
  if (info.input_count == 0 || offer.origin.bundled()) return true;
  const Rule rule(offer);
  const size_t dimension = point_dimension(info, design.estimator);
  const size_t points = std::max(kRuleTestNumbers / dimension, kFewestRuleTestPoints);
  Random random(task_.stream(Purpose::kCheck));
  const std::optional<std::string> evidence = find_nonuniformity(
      rule.plan(dimension, design.size), {dimension, design.size, rule.weighted(), points}, random);
  if (evidence) selection_.biased_rules.push_back({design.rule, *evidence});
  return !evidence;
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
  // A pool is drawn anew for each candidate anyway, so its states may as well be.
  if (resamples()) designs_.clear();
  if (designs_.empty()) designs_.push_back(place_design(task_.audit.states));
  AuditReport report = audit_on(designs_.front(), candidate, patient, last);
  if (report.decision != Decision::kFail && !spreads_mass(designs_.front().design.states)) {
    if (designs_.size() == 1)
      designs_.push_back(place_design({.count = SelectionPolicy::kFreshStates}));
    report = audit_on(designs_.back(), candidate, patient, last);
  }
  if (report.decision != Decision::kFail &&
      (!best_ || upper_limit(report) <= upper_limit(*best_))) {
    best_ = report;
  }
  unresolved_ += report.decision == Decision::kUnresolved ? 1 : 0;
  return report.decision == Decision::kPass || report.repeats == 0;
}

// A further pool must leave most of a budget for sampling. A direct audit limits itself.
bool Judge::can_audit_again() const {
  return !resamples() ||
         4 * pool_rows(task_.target, SelectionPolicy::kFreshStates, SurrogatePolicy::kAudit) <
             work_.budget().remaining();
}

Judge::PlacedDesign Judge::place_design(const StateSettings& settings, Purpose purpose) {
  AuditDesign design{
      settings.design == StateDesign::kDraws
          ? draw_tail_states(*task_.target.space, task_.pilot, settings.count, fresh(purpose))
          : design_states(task_.target, settings, task_.pilot, fresh(purpose), work_)};
  if (!resamples())
    design = audit_design(task_.target, task_.audit, std::move(design.states), work_);
  selection_.audit_states.push_back(design.states);
  selection_.reference = resamples()                ? ReferenceLoss::kResampled
                         : design.reference.empty() ? ReferenceLoss::kPooled
                                                    : ReferenceLoss::kExact;
  return {std::move(design), selection_.audit_states.size() - 1};
}

AuditReport Judge::assess_on(const PlacedDesign& placed, const Candidate& candidate,
                             const AuditEffort& effort, Purpose purpose) {
  const Target& target = task_.target;
  const StateSet& states = placed.design.states;
  const Stream stream = fresh(purpose);
  AuditSettings settings = task_.audit;
  settings.common_streams = settings.common_streams.value_or(selection_.common_streams);
  AuditReport report =
      resamples()
          ? assess_resampled(target, candidate,
                             fresh_resampled_tallies(target, candidate, states.states,
                                                     SurrogatePolicy::kAudit, stream, work_),
                             states, settings.epsilon, fresh(purpose))
          : audit_candidate(target, candidate, placed.design, settings, effort, stream, work_);
  report.state_set = placed.position;
  return report;
}

AuditReport Judge::audit_on(const PlacedDesign& placed, const Candidate& candidate, bool patient,
                            bool last) {
  // A candidate gets only half of what is left, unless that is too few repeats to decide with.
  constexpr double kSparingRepeats = 2048;
  const StateSet& states = placed.design.states;
  const double each = cost_of_repeat(candidate, states);
  const bool sparing =
      !last && !task_.audit.repeats && std::floor(allowance_ / each) > kSparingRepeats;
  const uint64_t evaluations = affordable(allowance_, candidate, states) / (sparing ? 2 : 1);
  AuditReport report = assess_on(placed, candidate, {evaluations, patient}, Purpose::kAudit);
  allowance_ -= static_cast<double>(report.repeats) * each;
  selection_.audited.push_back(report);
  return report;
}

void Judge::hold_out() {
  if (!task_.audit.enabled || !task_.audit.holdout) return;
  const size_t count = std::clamp(designs_.back().design.states.states.size(),
                                  SelectionPolicy::kFreshStates, kMostHoldoutStates);
  const PlacedDesign placed = place_design({.count = count}, Purpose::kHoldout);
  const uint64_t evaluations =
      affordable(whole_allowance(), selection_.selected, placed.design.states);
  selection_.holdout = assess_on(placed, selection_.selected, {evaluations}, Purpose::kHoldout);
}

double Judge::whole_allowance() const {
  // What all the audits of one choice ask of the budget, in simulator calls: minutes of a fast
  // loss.
  constexpr double kAuditCalls = 2e9;
  const std::optional<uint64_t>& given = task_.audit.max_evaluations;
  return given ? static_cast<double>(*given) : kAuditCalls;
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

}  // namespace scbd
