// When running chains are reviewed, and when they stop.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Sampling {
  // Of the calls that are left, the most that one stretch of sampling plans to spend.
  static constexpr double kPlannedBudgetShare = 0.8;
  // Progress and checkpoints come between segments. The draws do not depend on where these end.
  static constexpr double kSegmentSeconds = 0.25;
  static constexpr double kLongestSegment = 1e5;
  // Draws a chain before the first review of a run of fixed length, and of one with a target ESS.
  // An ESS and a split R-hat mean little on fewer.
  static constexpr size_t kFirstReview = 500;
  static constexpr size_t kShortestRun = 200;
  // The next review comes where the target ESS is due, with a margin for the ESS's own noise...
  static constexpr double kEssMargin = 1.03;
  // ...or this much later when only R-hat is lacking...
  static constexpr double kGrowthForRhat = 1.5;
  // ...within these factors: a review costs a pass over all draws, and an early ESS is rough.
  static constexpr double kLeastGrowth = 1.05;
  static constexpr double kMostGrowth = 4;
  // Beside steps of this many calls a review costs nothing, so it comes sooner.
  static constexpr double kDearStepCalls = 200;
  static constexpr double kMostDearGrowth = 1.3;
  // A chain that has spent this long, and half its run, in one state will not come back.
  static constexpr uint64_t kHopelessRejectionRun = 5000;
  // Jumps that are accepted at a rate a need about 2 / a iterations for an effective draw. Five
  // times that means that chains linger where the proposal is thin.
  static constexpr double kThinProposalIterations = 10;
  // A refit drops the draws so far, so it pays only while they are under a third of those needed.
  static constexpr double kRefitShortfall = 3;
  static constexpr size_t kMostRefits = 2;
  static constexpr size_t kDrawsForRefit = 6000;
};
using SamplingPolicy = TuningPolicy::Sampling;

}  // namespace scbd
