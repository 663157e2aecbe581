#include "tuning/resampled_selection.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/policy.hpp"
#include "selection/audit.hpp"
#include "selection/resampled_checks.hpp"
#include "selection/states.hpp"
#include "surrogate/weight_noise.hpp"
#include "weight/feature_blocks.hpp"

namespace scbd {
namespace {

// A pool holds about ten weights' simulations a state.
constexpr PoolShape kRacePool{8, 128, 1536};
constexpr PoolShape kScreenPool{2, 512, 1536};
constexpr size_t kRaceStates = 24;
// Near the variance of a weight's log at which an effective draw is cheapest (Pitt and others
// 2012).
constexpr double kBestTau2 = 0.7;

// Many small groups show a block's skewness far better than a few large ones. With fewer than
// the least, too many pairs of rows fall within one group, where they are not used.
constexpr double kGroupsPerBlock = 24;
constexpr size_t kFewestGroups = 6;
constexpr size_t kResamplingMostGroups = 2048;
constexpr size_t kResamplingLargestSet = 64;
// A nominee's error must be below this share of epsilon, since the audit judges its upper limit.
constexpr double kNomineeErrorShare = 0.66;
constexpr size_t kMostTrials = 40;
constexpr size_t kResamplingMostNominees = 6;

constexpr size_t kUsualBlockCount = 4;

size_t usual_set_size(double weight_rows) {
  const double size = weight_rows / (2 * kUsualBlockCount * kGroupsPerBlock);
  return static_cast<size_t>(
      std::clamp(std::round(size), 1.0, static_cast<double>(kResamplingLargestSet)));
}

// Finds the cheapest candidates that look likely to pass. Pools cost calls, and trials only time.
class PoolRace {
 public:
  PoolRace(const SelectionTask& task, Work& work)
      : task_(task),
        work_(work),
        stream_(task.stream(Purpose::kRace)),
        states_(draw_states(*task.target.space, task.pilot, kRaceStates, stream_.child(0))),
        pools_(simulate_pools(task.target, states_.states, kRacePool, stream_.child(1), work)) {
    // K = 2 has too many negative weights, and a larger K has noisier pairs.
    constexpr std::array<size_t, 4> kBlockCounts{3, 4, 6, 8};
    const std::string rule = independent_rule(*task.target.registry);
    for (const size_t count : kBlockCounts) {
      for (size_t groups = kFewestGroups; groups <= kResamplingMostGroups;
           groups += 1 + groups / 16) {
        const BlockDesign design{.rule = rule,
                                 .size = groups * task.target.groups->group_size(),
                                 .estimator = Estimator::kAllPairs};
        entries_.push_back({.candidate = {design, count},
                            .predicted_cost = cost_of_draw({design, count}, groups)});
      }
    }
    std::ranges::stable_sort(entries_, {}, &ScreenReport::predicted_cost);
  }

  // When the trials run out, the next cheapest goes on untried.
  std::optional<ScreenReport> next(double least_rows, std::vector<ScreenReport>& losers) {
    for (const ScreenReport& entry : entries_) {
      const auto rows = static_cast<double>(entry.candidate.budget());
      double& least_for_count = least_rows_[entry.candidate.block_count];
      if (rows < std::max(least_rows, least_for_count)) continue;
      if (trials_ == kMostTrials) return entry;
      ScreenReport report = entry;
      const double excess = trial(report);
      if (excess <= 1) return entry;
      // The error falls about as the square of the block's size.
      least_for_count = rows * std::clamp(std::sqrt(excess), 1.05, 2.0);
      std::erase_if(losers, [&](const ScreenReport& other) {
        return other.candidate.block_count == entry.candidate.block_count;
      });
      losers.push_back(std::move(report));
    }
    return std::nullopt;
  }

 private:
  // As Race::predicted_cost, which derives it.
  [[nodiscard]] double cost_of_draw(const Candidate& candidate, size_t groups) const {
    const auto count = static_cast<double>(candidate.block_count);
    double sum = 0;
    double states = 0;
    for (const GroupPool& pool : pools_) {
      if (!pool.possible()) continue;
      const double tau2 = std::pow(task_.target.beta, 2) * pool.block_variance(groups) / count;
      sum += std::exp(std::min(tau2 + tau2 * tau2 / (2 * count - 2), 50.0));
      ++states;
    }
    const double moment = states > 0 ? sum / states : 1;
    return static_cast<double>(candidate.budget()) *
           (task_.pilot.iterations_per_draw * std::sqrt(moment) + 2 * (moment - 1));
  }

  // How many times too large the error or the share of negative weights is. Says which in `report`.
  double trial(ScreenReport& report) {
    const Target& target = task_.target;
    const Stream stream = stream_.child(2).child(trials_++);
    const BatchTallies tallies = resample_pools(target, report.candidate, pools_, kRacePool,
                                                stream.child(0), work_.executor());
    const ScreenReport signs =
        judge_resampled_signs(target, report.candidate, tallies, task_.screen);
    const AuditReport audit = assess_resampled(target, report.candidate, tallies, states_,
                                               task_.audit.epsilon, stream.child(1));
    work_.progress(1 - 4 / (4.0 + static_cast<double>(trials_)));
    report.repeats = signs.repeats;
    report.worst = signs.worst;
    report.reason = signs.feasible
                        ? fmt::format("lost the race, with an error near {:.2g}", audit.tv)
                        : "lost the race, with unstable signs";
    if (audit.repeats == 0) return 0;
    const double excess = audit.tv / (kNomineeErrorShare * task_.audit.epsilon);
    return std::max(std::isnan(excess) ? HUGE_VAL : excess, signs.feasible ? 0 : 1.3);
  }

  const SelectionTask& task_;
  Work& work_;
  Stream stream_;
  StateSet states_;
  std::vector<GroupPool> pools_;
  std::vector<ScreenReport> entries_;
  std::map<size_t, double> least_rows_;  // By K: smaller weights have failed.
  size_t trials_ = 0;
};

// The screen and the audit of one attempt.
class PoolJudge {
 public:
  PoolJudge(const SelectionTask& task, Selection& selection, Work& work)
      : task_(task), selection_(selection), work_(work) {}

  bool passes_screen(const ScreenReport& nominee) {
    if (!task_.screen.enabled) return true;
    work_.enter("screen");
    if (selection_.screen_states.states.empty()) {
      selection_.screen_states = states(task_.screen.states, Purpose::kScreen);
    }
    ScreenReport report = judge_resampled_signs(
        task_.target, nominee.candidate,
        fresh_resampled_tallies(task_.target, nominee.candidate, selection_.screen_states.states,
                                kScreenPool, fresh(Purpose::kScreen), work_),
        task_.screen);
    report.predicted_cost = nominee.predicted_cost;
    return selection_.screened.emplace_back(std::move(report)).feasible;
  }

  // On states of its own, so that each audit is a new look.
  AuditReport audit(const Candidate& candidate, const StateSettings& settings, Purpose purpose) {
    work_.enter("audit");
    StateSet audited = audit_states(settings, purpose);
    const BatchTallies tallies = fresh_resampled_tallies(
        task_.target, candidate, audited.states, SurrogatePolicy::kAudit, fresh(purpose), work_);
    AuditReport report = assess_resampled(task_.target, candidate, tallies, audited,
                                          task_.audit.epsilon, fresh(purpose));
    report.state_set = selection_.audit_states.size();
    selection_.audit_states.push_back(std::move(audited));
    selection_.reference = ReferenceLoss::kResampled;
    return report;
  }

 private:
  Stream fresh(Purpose purpose) {
    return task_.stream(purpose).child(selection_.audit_states.size()).child(streams_used_++);
  }
  StateSet states(const StateSettings& settings, Purpose purpose) {
    return design_states(task_.target, settings, task_.pilot, fresh(purpose), work_);
  }
  // Posterior draws take the place of states among which no error could show.
  StateSet audit_states(const StateSettings& settings, Purpose purpose) {
    size_t count = settings.count;
    if (settings.design != StateDesign::kDraws) {
      if (StateSet given = states(settings, purpose); spreads_mass(given)) return given;
      count = 0;
    }
    return draw_tail_states(*task_.target.space, task_.pilot,
                            std::max(count, SelectionPolicy::kFreshStates), fresh(purpose));
  }

  const SelectionTask& task_;
  Selection& selection_;
  Work& work_;
  uint64_t streams_used_ = 0;
};

// A further audit must leave most of a budget for sampling.
bool another_audit_is_affordable(const SelectionTask& task, const Work& work) {
  return 4 * pool_rows(task.target, AuditSettings{}.states.count, SurrogatePolicy::kAudit) <
         work.budget().remaining();
}

}  // namespace

double predicted_weight_rows(const Surrogate& surrogate, const Positions& draws, double beta) {
  return std::max(static_cast<double>(2 * kUsualBlockCount * kFewestGroups),
                  rows_for_variance(surrogate, draws, beta, kBestTau2));
}

double predicted_selection_rows(double weight_rows) {
  const auto groups = [](size_t states, const PoolShape& shape) {
    return static_cast<double>(states * shape.batches * shape.groups);
  };
  return 2 * static_cast<double>(usual_set_size(weight_rows)) *
         (groups(kRaceStates, kRacePool) + groups(ScreenSettings{}.states.count, kScreenPool) +
          groups(AuditSettings{}.states.count, SurrogatePolicy::kAudit));
}

size_t predicted_set_size(const Surrogate& surrogate, const Positions& draws, double beta) {
  return usual_set_size(predicted_weight_rows(surrogate, draws, beta));
}

bool select_by_resampling(const SelectionTask& task, Selection& selection, Work& work) {
  // Each refusal raises the least price of a weight by this factor.
  constexpr double kGrowthOfPrice = 1.25;
  work.enter("screen");
  selection.order = CandidateOrder::kRace;
  PoolRace race(task, work);
  PoolJudge judge(task, selection, work);
  std::optional<AuditReport> best;
  double least_rows = task.least_price;
  for (size_t nominees = 0; nominees < kResamplingMostNominees; ++nominees) {
    work.enter("screen");
    std::vector<ScreenReport> losers;
    const std::optional<ScreenReport> nominee = race.next(least_rows, losers);
    if (task.screen.enabled)
      selection.screened.insert(selection.screened.end(), losers.begin(), losers.end());
    if (!nominee) break;
    least_rows = kGrowthOfPrice * static_cast<double>(nominee->candidate.budget());
    if (!judge.passes_screen(*nominee)) continue;
    if (!task.audit.enabled) {
      selection.selected = nominee->candidate;
      return true;
    }
    const AuditReport& report = selection.audited.emplace_back(
        judge.audit(nominee->candidate, task.audit.states, Purpose::kAudit));
    if (report.decision != Decision::kFail && !(best && best->tv_upper < report.tv_upper))
      best = report;
    if (report.decision == Decision::kPass || !another_audit_is_affordable(task, work)) break;
  }
  if (!best) return false;
  selection.selected = best->candidate;
  if (task.audit.holdout) {
    selection.holdout = judge.audit(selection.selected, AuditSettings{}.states, Purpose::kHoldout);
  }
  return true;
}

void audit_again_by_resampling(const SelectionTask& task, Selection& selection, Work& work) {
  selection.audited.push_back(
      PoolJudge(task, selection, work)
          .audit(selection.selected, AuditSettings{}.states, Purpose::kAudit));
}

}  // namespace scbd
