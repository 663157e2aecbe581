// The race, the screen and the audit when they resample pools of simulations.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct PoolShape {
  size_t batches;  // Disjoint, so that their spread shows the pool's own noise.
  size_t groups;   // In a batch: several times a block's, so that a block seldom repeats one.
  size_t blocks;   // Resampled from a batch.
};

struct TuningPolicy::Resampling {
  // A pool holds about ten weights' simulations a state, and the audit's about twenty-five. Its
  // noise then adds about 0.002 to the total variation.
  static constexpr PoolShape kRace{8, 128, 1536};
  static constexpr PoolShape kScreen{2, 512, 1536};
  static constexpr PoolShape kAudit{16, 160, 2304};
  static constexpr size_t kRaceStates = 24;
  // Many small groups show a block's skewness far better than a few large ones. With fewer than
  // the least, too many pairs of rows fall within one group, where they are not used.
  static constexpr double kGroupsPerBlock = 24;
  static constexpr size_t kFewestGroups = 6;
  static constexpr size_t kMostGroups = 2048;
  static constexpr size_t kLargestSet = 64;
  // Sets double while that lowers the variance a call to this share, as it does when it spreads
  // them better over covariates, or quietens the remainder.
  static constexpr double kWorthwhileVarianceShare = 0.8;
  // The noise grows with the loss, so blocks of one size are too large at the centre or too small
  // in the tails. A block's size follows the rows that would give this variance,
  // within these factors of the nominal size.
  static constexpr double kSizingTau2 = 0.4;
  static constexpr double kSmallestSizeFactor = 0.25;
  static constexpr double kLargestSizeFactor = 6;
  static constexpr size_t kFewestScaledGroups = 4;
  // Proposals lie further out than draws, so a budget plans for blocks this much larger.
  static constexpr double kProposalSizeFactor = 1.15;
  // K = 2 has too many negative weights, and a larger K has noisier pairs.
  static constexpr std::array<size_t, 4> kBlockCounts{3, 4, 6, 8};
  // Near the variance of a weight's log at which an effective draw is cheapest, and the iterations
  // that one then takes under a perfect proposal (Pitt and others 2012).
  static constexpr double kBestTau2 = 0.7;
  static constexpr double kIterationsPerDraw = 4.3;
  // A nominee's error must be below this share of epsilon, since the audit judges its upper limit.
  static constexpr double kNomineeErrorShare = 0.66;
  static constexpr size_t kMostTrials = 40;
  static constexpr size_t kMostNominees = 6;
  // Each refusal raises the least price of a weight by this factor.
  static constexpr double kPriceGrowth = 1.25;
};
using ResamplingPolicy = TuningPolicy::Resampling;

}  // namespace scbd
