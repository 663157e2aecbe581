// The race, which orders candidates by the cost of an effective draw.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Race {
  // The values of K. The cost is flat near its least, so a few values serve. Each divides 24, so a
  // trial wastes no block.
  static constexpr std::array<size_t, 6> kBlockCounts{2, 3, 4, 6, 8, 12};
  // With sampler.refresh, K is these multiples of it.
  static constexpr std::array<size_t, 3> kRefreshMultiples{2, 4, 8};
  // Of the designs at one price, only the most efficient gets a trial: a second would cost more
  // than it could save.
  static constexpr size_t kEntrantsPerLevel = 1;
  // Blocks are not Gaussian and their noise is only estimated, so the planner's cap on tau^2 rules
  // out only what is this far past it.
  static constexpr double kPlannerSlack = 2.5;
  // Without signs to lose, only mixing limits tau^2; its best value is at most about 3 (Sherlock,
  // Thiery, Roberts and Rosenthal, 2015).
  static constexpr double kUncorrectedTau2Cap = 3;

  // The audit's cost is shared among the draws of a default run: 48 states, and 4000 draws. Another
  // length does not change the blocks, so that a run stays the start of any longer one.
  static constexpr double kAuditedStatesPerDraw = 48.0 / 4000;
  // An audit passes when noise alone gives about this share of epsilon.
  static constexpr double kAuditNoiseShare = 0.3;
  // How much noise common streams leave is measured once, to about a quarter, on these.
  static constexpr size_t kStatesForShare = 12;
  static constexpr size_t kWeightsForShare = 24;
  // What they leave moves all states together, so the limit is about 3 times the TV of the noise.
  // Independent noise averages out over the states, and the limit is 1.4 times its TV. So common
  // streams are of use only when they leave less than (1.4 / 3)^2 of the variance.
  static constexpr double kMostUncancelledShare = 0.22;
  // The error grows as tau^3, and at this tau^2 a skewness of 5 would be needed to reach 0.01.
  static constexpr double kQuietTau2 = 0.05;

  // A trial is a small audit. Its first look costs about an eighth of the real audit's, and its
  // blocks double at most this often. A candidate that is still in doubt would need an audit that
  // costs more than larger blocks do.
  static constexpr size_t kTrialStates = 32;
  static constexpr size_t kTrialBatches = 8;
  static constexpr size_t kFirstTrialBlocks = 24;
  static constexpr size_t kTrialDoublings = 2;
  // A trial has few weights, so its limit on negative ones is q0 plus this many standard errors.
  static constexpr double kSignErrors = 2;
  // The real audit needs room for its limit, so an error above this share of epsilon takes it
  // many repeats.
  static constexpr double kPassableShare = 0.5;
  // A trial ends early when the low estimate is this many standard errors above that, or when noise
  // is so large that the error at the first look's size would be this many epsilons.
  static constexpr double kHopelessErrors = 0.5;
  static constexpr double kHopelessEpsilons = 4;
  // What all trials ask of the budget, in simulator calls: half as much as the audits.
  static constexpr double kTrialCalls = 1e9;
};
using RacePolicy = TuningPolicy::Race;

}  // namespace scbd
