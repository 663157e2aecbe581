#include "tuning/pool_race.hpp"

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

constexpr size_t kUsualBlockCount = 4;

size_t usual_set_size(double weight_rows) {
  const double size = weight_rows / (2 * kUsualBlockCount * kGroupsPerBlock);
  return static_cast<size_t>(
      std::clamp(std::round(size), 1.0, static_cast<double>(kResamplingLargestSet)));
}

// Finds the cheapest candidates that look likely to pass. Pools cost calls, and trials only time.
class PoolRace final : public Nominator {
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
        BlockNoise measured{design, static_cast<double>(design.size)};
        for (const GroupPool& pool : pools_) {
          if (pool.possible())
            measured.noises.push_back(std::pow(task.target.beta, 2) * pool.block_variance(groups));
        }
        entries_.push_back({{design, count}, predicted_cost(task, measured, count)});
      }
    }
    std::ranges::stable_sort(entries_, {}, &Nominee::predicted_cost);
  }

  // When the trials run out, the next cheapest goes on untried.
  std::optional<Nominee> next(double least_rows) override {
    for (const Nominee& entry : entries_) {
      const auto rows = static_cast<double>(entry.candidate.budget());
      double& least_for_count = least_rows_[entry.candidate.block_count];
      if (rows < std::max(least_rows, least_for_count)) continue;
      if (trials_ == kMostTrials) return entry;
      ScreenReport report{.candidate = entry.candidate, .predicted_cost = entry.predicted_cost};
      const double excess = trial(report);
      if (excess <= 1) return entry;
      // The error falls about as the square of the block's size.
      least_for_count = rows * std::clamp(std::sqrt(excess), 1.05, 2.0);
      std::erase_if(losers_, [&](const ScreenReport& other) {
        return other.candidate.block_count == entry.candidate.block_count;
      });
      losers_.push_back(std::move(report));
    }
    return std::nullopt;
  }

 private:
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
    report.reason = reason_for_losing(signs, audit);
    if (audit.repeats == 0) return 0;
    const double excess = audit.tv / (kNomineeErrorShare * task_.audit.epsilon);
    return std::max(std::isnan(excess) ? HUGE_VAL : excess, signs.feasible ? 0 : 1.3);
  }

  const SelectionTask& task_;
  Work& work_;
  Stream stream_;
  StateSet states_;
  std::vector<GroupPool> pools_;
  std::vector<Nominee> entries_;
  std::map<size_t, double> least_rows_;  // By K: smaller weights have failed.
  size_t trials_ = 0;
};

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
         (groups(kRaceStates, kRacePool) +
          groups(ScreenSettings{}.states.count, SurrogatePolicy::kScreen) +
          groups(AuditSettings{}.states.count, SurrogatePolicy::kAudit));
}

size_t predicted_set_size(const Surrogate& surrogate, const Positions& draws, double beta) {
  return usual_set_size(predicted_weight_rows(surrogate, draws, beta));
}

std::unique_ptr<Nominator> race_on_pools(const SelectionTask& task, Work& work) {
  return std::make_unique<PoolRace>(task, work);
}

}  // namespace scbd
