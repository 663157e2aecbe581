#include "tuning/race.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "base/policy.hpp"
#include "selection/planner.hpp"
#include "selection/screen.hpp"
#include "selection/states.hpp"
#include "weight/weight.hpp"

namespace scbd {
namespace {

// The audit's cost is shared among the draws of a default run: 48 states, and 4000 draws. Another
// length does not change the blocks, so that a run stays the start of any longer one.
constexpr double kAuditedStatesPerDraw = 48.0 / 4000;
// A trial is a small audit. Its first look costs about an eighth of the real audit's, and its
// blocks double at most this often. A candidate that is still in doubt would need an audit that
// costs more than larger blocks do.
constexpr size_t kTrialStates = 32;
constexpr size_t kTrialBatches = 8;
constexpr size_t kFirstTrialBlocks = 24;
constexpr size_t kTrialDoublings = 2;
// What all trials ask of the budget, in simulator calls: half as much as the audits.
constexpr double kTrialCalls = 1e9;

std::vector<size_t> block_counts_to_try(const SelectionTask& task) {
  // With sampler.refresh, K is these multiples of it.
  constexpr std::array<size_t, 3> kRefreshMultiples{2, 4, 8};
  if (!task.blocks.block_counts.empty()) return task.blocks.block_counts;
  if (task.refresh) {
    std::vector<size_t> counts;
    for (const size_t multiple : kRefreshMultiples) counts.push_back(multiple * *task.refresh);
    return counts;
  }
  if (!task.target.corrected) return {1};
  return {SelectionPolicy::kBlockCounts.begin(), SelectionPolicy::kBlockCounts.end()};
}

double tau2_cap(const SelectionTask& task, size_t block_count) {
  // Blocks are not Gaussian and their noise is only estimated, so the planner's cap on tau^2 rules
  // out only what is this far past it.
  constexpr double kPlannerSlack = 2.5;
  // Without signs to lose, only mixing limits tau^2; its best value is at most about 3 (Sherlock,
  // Thiery, Roberts and Rosenthal, 2015).
  constexpr double kUncorrectedTau2Cap = 3;
  const double planned = task.target.corrected
                             ? kPlannerSlack * gaussian_tau2_cap(block_count, task.screen.q0)
                             : kUncorrectedTau2Cap;
  return std::min(planned, task.screen.tau2_cap.value_or(HUGE_VAL));
}

// The share of the blocks' variance that differs between states, and so stays in the audit's
// factors. Under common streams, a block's mean over the states is the part that cancels.
double uncancelled_share(const SelectionTask& task, const BlockDesign& design, Work& work) {
  // How much noise common streams leave is measured once, to about a quarter, on these.
  constexpr size_t kStatesForShare = 12;
  constexpr size_t kWeightsForShare = 24;
  const Stream stream = task.stream(Purpose::kRace).child(5);
  const StateSet set =
      draw_states(*task.target.space, task.pilot, kStatesForShare, stream.child(0));
  Trials trials(task.target, {design, {2}, set.states, stream.child(1), true, kWeightsForShare});
  trials.extend(2, work);
  std::vector<Vector> losses;
  Vector sums(kWeightsForShare);
  for (const std::vector<Tally>& batches : trials.batches()) {
    if (!std::ranges::all_of(batches, &Tally::possible)) continue;
    Vector& own = losses.emplace_back();
    for (const Tally& batch : batches) own.push_back(batch.mean_loss());
    sums = plus(std::move(sums), 1, own);
  }
  double whole = 0;
  double left = 0;
  for (const Vector& own : losses) {
    whole += std::sqrt(block_moments(own).variance);
    left +=
        std::sqrt(block_moments(plus(own, -1 / static_cast<double>(losses.size()), sums)).variance);
  }
  return left < whole ? std::pow(left / whole, 2) : 1;
}

}  // namespace

Race::Race(const SelectionTask& task, Work& work)
    : task_(task),
      work_(work),
      block_counts_(block_counts_to_try(task)),
      trial_design_{draw_states(*task.target.space, task.pilot, kTrialStates,
                                task.stream(Purpose::kRace).child(0))},
      size_search_(task.target, task.blocks, trial_design_.states.states,
                   task.stream(Purpose::kRace).child(1), SelectionPolicy::kMostBlockPrice),
      exact_audit_((task.audit.enabled || task.audit_comes_later) && !task.audit.repeats &&
                   uses_exact_reference(task.target, task.audit)),
      common_streams_(task.audit.common_streams.value_or(true)),
      allowance_(work.budget().allowance(kTrialCalls)) {
  for (const size_t count : block_counts_) tau2_caps_.push_back(tau2_cap(task, count));
}

// Against an exact reference, a factor from R weights has the sd tau / sqrt(R). Noise alone then
// gives a TV of that over sqrt(2 pi), which the repeats must bring well below epsilon. So where a
// rule's noise falls faster than its price rises, larger blocks make the audit cheaper.
double Race::cost_with_audit(const Entry& entry) const {
  // An audit passes when noise alone gives about this share of epsilon.
  constexpr double kAuditNoiseShare = 0.3;
  if (!exact_audit_) return entry.nominee.predicted_cost;
  const double tolerated = kAuditNoiseShare * task_.audit.epsilon;
  const double repeats = std::clamp<double>(
      noise_share_.value_or(0) * entry.tau2 / (2 * std::numbers::pi * tolerated * tolerated),
      SelectionPolicy::kFirstRepeatsWithReference, SelectionPolicy::kMostRepeats);
  return entry.nominee.predicted_cost +
         weight_price(task_.target, entry.nominee.candidate) * repeats * kAuditedStatesPerDraw;
}

// A first candidate with hardly any noise goes straight to an audit, whose first look is short.
bool Race::needs_trial(const Entry& entry) const {
  // The error grows as tau^3, and at this tau^2 a skewness of 5 would be needed to reach 0.01.
  constexpr double kQuietTau2 = 0.05;
  return !exact_audit_ || nominated_ || entry.tau2 > kQuietTau2;
}

void Race::weigh_streams(const BlockDesign& design) {
  // What they leave moves all states together, so the limit is about 3 times the TV of the noise.
  // Independent noise averages out over the states, and the limit is 1.4 times its TV. So common
  // streams are of use only when they leave less than (1.4 / 3)^2 of the variance.
  constexpr double kMostUncancelledShare = 0.22;
  if (common_streams_) {
    noise_share_ = uncancelled_share(task_, design, work_);
    common_streams_ =
        task_.audit.common_streams || nominated_ || *noise_share_ <= kMostUncancelledShare;
  }
  if (!common_streams_) noise_share_ = 1;
}

void Race::enter(const BlockNoise& measured, bool competitive) {
  const double worst = measured.noises.empty() ? 0 : measured.noises.back();
  std::vector<size_t> usable;
  const size_t first = entries_.size();
  for (size_t k = 0; k < block_counts_.size(); ++k) {
    const size_t count = block_counts_[k];
    Entry entry{.nominee = {{measured.design, count}, predicted_cost(task_, measured, count)},
                .k = usable.size(),
                .tau2 = measured.mean_noise() / static_cast<double>(count)};
    const double excess = worst / static_cast<double>(count) / tau2_caps_[k];
    if (competitive && excess <= 1) {
      usable.push_back(count);
    } else {
      entry.shortfall = 1 + excess;
    }
    entries_.push_back(entry);
  }
  if (usable.empty()) return;
  const Stream stream = task_.stream(Purpose::kRace).child(3).child(trials_.size());
  trials_.emplace_back(
      task_.target, TrialSetup{measured.design, usable, trial_design_.states.states, stream, true,
                               kTrialBatches});
  for (size_t i = first; i < entries_.size(); ++i) entries_[i].trials = &trials_.back();
}

// A small pooled audit, deepened until it is fairly clear how the real one would end.
bool Race::survives_trial(Entry& entry) {
  // A trial has few weights, so its limit on negative ones is q0 plus this many standard errors.
  constexpr double kSignErrors = 2;
  // The real audit needs room for its limit, so an error above this share of epsilon takes it
  // many repeats.
  constexpr double kPassableShare = 0.5;
  // A trial ends early when the low estimate is this many standard errors above that, or when noise
  // is so large that the error at the first look's size would be this many epsilons.
  constexpr double kHopelessErrors = 0.5;
  constexpr double kHopelessEpsilons = 4;
  Trials& trials = *entry.trials;
  const Target& target = task_.target;
  const Candidate& candidate = entry.nominee.candidate;
  const double epsilon = task_.audit.epsilon;
  const size_t largest = std::ranges::max(trials.setup().block_counts);
  const size_t first_blocks = std::max<size_t>(2, kFirstTrialBlocks / largest) * largest;

  for (size_t blocks = first_blocks;; blocks *= 2) {
    if (blocks > trials.blocks_per_batch()) {
      const size_t more = blocks - trials.blocks_per_batch();
      spent_ += static_cast<double>(more * kTrialBatches * kTrialStates) *
                block_price(target.loss.info(), candidate.blocks);
      trials.extend(more, work_);
    }
    blocks = trials.blocks_per_batch();
    const AuditReport audit = assess(trials.batches(entry.k), trial_design_, target.beta, epsilon,
                                     task_.stream(Purpose::kRace).child(4));
    ScreenSettings lenient = task_.screen;
    // A frequency near q0 has a standard error of about sqrt(q0 / repeats).
    lenient.q0 += kSignErrors *
                  std::sqrt(lenient.q0 / static_cast<double>(std::max<size_t>(1, audit.repeats)));
    ScreenReport report = judge_signs(candidate, trials.totals(entry.k), target.beta, lenient);

    const bool last = blocks >= first_blocks << kTrialDoublings || spent_ > allowance_;
    const bool promising =
        audit.tv_upper <= epsilon || (last && audit.tv <= kPassableShare * epsilon);
    const double depth = static_cast<double>(blocks) / static_cast<double>(first_blocks);
    const bool hopeless =
        audit.tv_cross_fit - kHopelessErrors * audit.tv_mcse > kPassableShare * epsilon ||
        !(audit.tv * std::sqrt(depth) < kHopelessEpsilons * epsilon);
    if (report.feasible && (promising || audit.repeats == 0)) return true;
    if (report.feasible && !hopeless && !last) continue;

    report.reason = reason_for_losing(report, audit);
    report.feasible = false;
    report.states.clear();
    report.predicted_cost = entry.nominee.predicted_cost;
    std::erase_if(losers_, [&](const ScreenReport& other) {
      return other.candidate.blocks == candidate.blocks;
    });
    losers_.push_back(std::move(report));
    entry.shortfall = audit.tv < 1 ? audit.tv : 1;
    return false;
  }
}

// Branch and bound. A design whose block has the price c costs at least c K t for an effective
// draw, at the smallest K and with no noise. Larger designs are measured only while that could beat
// the best open entry.
std::optional<Nominee> Race::next(double least_price) {
  // Of the designs at one price, only the most efficient gets a trial: a second would cost more
  // than it could save.
  constexpr size_t kEntrantsPerLevel = 1;
  const double least_cost_per_price =
      static_cast<double>(std::ranges::min(block_counts_)) *
      (task_.pilot.iterations_per_draw +
       (exact_audit_ ? SelectionPolicy::kFirstRepeatsWithReference * kAuditedStatesPerDraw : 0));
  while (true) {
    std::erase_if(entries_, [&](const Entry& entry) {
      return weight_price(task_.target, entry.nominee.candidate) < least_price;
    });
    const auto best = std::ranges::min_element(entries_, {}, [&](const Entry& entry) {
      return std::pair(entry.shortfall, cost_with_audit(entry));
    });
    const bool open = best != entries_.end() && !best->shortfall;
    const bool spent = spent_ > allowance_ && best != entries_.end();
    if (!spent && size_search_.next_price() * least_cost_per_price <
                      (open ? cost_with_audit(*best) : HUGE_VAL)) {
      const std::vector<BlockNoise> measurements = size_search_.measure_next(work_);
      for (size_t place = 0; place < measurements.size(); ++place) {
        enter(measurements[place], place < kEntrantsPerLevel);
      }
    } else if (best == entries_.end()) {
      return std::nullopt;
    } else if (open && !spent && exact_audit_ && !noise_share_ && needs_trial(*best)) {
      weigh_streams(best->nominee.candidate.blocks);
    } else if (!open || spent || !needs_trial(*best) || survives_trial(*best)) {
      nominated_ = true;
      const Nominee nominee = best->nominee;
      entries_.erase(best);
      return nominee;
    }
    work_.progress(1 - 8 / (8.0 + static_cast<double>(trials_.size())));
  }
}

}  // namespace scbd
