// The pilot chains. tau^2 is beta^2 times the variance of the mean of a weight's blocks.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Pilot {
  // The fewest chains with which R-hat is commonly trusted, and the fewest blocks with a usable
  // S^2.
  static constexpr size_t kChains = 4;
  static constexpr size_t kBlockCount = 4;
  // Each peak gets a chain, up to this many.
  static constexpr size_t kMostChains = 8;
  // The pilot seeks blocks with this tau^2, at which its approximate correction is good and its
  // chains hardly stick. They grow when the draws show more than the tolerated one.
  static constexpr double kTargetTau2 = 0.3;
  static constexpr double kToleratedTau2 = 0.4;
  // Where noise is this far below the target, the chains run on half the blocks. So do hot chains,
  // whose tau^2 falls as the square of the temperature.
  static constexpr double kQuietTau2 = 0.06;
  // In that average, one wild state counts for no more than this.
  static constexpr double kWildTau2 = 3;
  // Above this, a chain accepts a few percent of its moves at best, so no pilot is run.
  static constexpr double kUselessTau2 = 8;
  // The states at which blocks are first sized, and those at which each window checks them.
  static constexpr size_t kSizingStates = 8;
  static constexpr size_t kCheckedStates = 24;
  // Enough points at each checked state to meet a rare large one, in at least this many blocks.
  static constexpr size_t kCheckedPoints = 256;
  static constexpr size_t kFewestCheckedBlocks = 8;
  // Draws from the modes' normal approximations, which serve until the chains give better.
  static constexpr size_t kApproximateDraws = 512;

  // Windows double from the first. The last is long enough for its ESS to mean something, and at
  // most this long for each dimension and one more.
  static constexpr size_t kFirstWindow = 50;
  static constexpr size_t kShortestLastWindow = 200;
  static constexpr size_t kLongestWindowPerDimension = 1600;
  // The pilot ends at this R-hat, with enough effective draws to fit a covariance and a few
  // components.
  static constexpr double kConvergedRhat = 1.05;
  static constexpr double kGoalEss = 360;
  static constexpr double kGoalEssPerDimension = 40;
  // Above this R-hat the chains are in different places, and the user is warned.
  static constexpr double kDisagreeingRhat = 1.2;
  // Above this, with noisy blocks, they start again from the peaks.
  static constexpr double kStrandedRhat = 2;
  // The search's scale may be far too large, so the step may shrink to this share of the first.
  static constexpr double kSmallestStepShare = 1e-3;
  // Jumps keep at least this share of the steps, so that a better fit can show itself.
  static constexpr double kLeastJumpShare = 0.25;
  // A longer autocorrelation time cannot be measured in a window.
  static constexpr double kMostIterationsPerDraw = 1e3;

  // The peaks of the search keep this share of the proposal. Within it each has at least the first
  // weight, or the second when its mass is put below the third.
  static constexpr double kPeakShare = 0.2;
  static constexpr double kLeastPeakWeight = 0.05;
  static constexpr double kLeastLightPeakWeight = 0.01;
  static constexpr double kLightPeakMass = 1e-3;
  // Only jumps pass between peaks, so they keep this share of the steps, however few are accepted.
  static constexpr double kJumpShareAmongPeaks = 0.5;

  // Heavy tails. The farthest tenth of the draws show one when their Pareto shape passes that of a
  // t law with 3 degrees of freedom, and the very farthest lies where an exponential's seldom does.
  static constexpr double kTailOfDraws = 0.1;
  static constexpr double kHeavyParetoK = 0.3;
  static constexpr double kHeavyDistance = 9;
  // Under a prior with a power tail, it is enough that the farthest lies where a normal's does not.
  static constexpr double kHeavyDistanceUnderPowerPrior = 4.5;
  // The proposal then gets components that grow by this ratio up to this scale, beyond which a
  // Cauchy law has one draw in 25,000. Their weights fall as this power of the scale, to this sum.
  static constexpr double kTailRatio = 2;
  static constexpr double kWidestTail = 16384;
  static constexpr double kTailWeightPower = 0.6;
  static constexpr double kTailShare = 0.2;
  // So many parameters get components of their own, which grow along their tails alone.
  static constexpr size_t kMostTailDirections = 4;
  // Another parameter follows such a tail when it moves by this many of its sds there.
  static constexpr double kClearTailMove = 2;

  // Covering the tails. A fit of one component needs none when jumps are accepted this often. With
  // more parameters than this, they are not even for a normal, so their rate tells nothing.
  static constexpr double kNormalJumpRate = 0.6;
  static constexpr size_t kMostParametersInDoubt = 16;
  // At the temperature 1 + c / sqrt(d), a normal's typical squared radius d
  // grows by c sqrt(d): 2.5 of its own sds for this c.
  static constexpr double kHeat = 3.5;
  // The hot chains mostly walk, since jumps would keep them where the fit already is.
  static constexpr double kMostHotJumpShare = 0.4;
  static constexpr size_t kHotWindow = 1600;
  // A first look for uncovered mass fits nothing, and needs only this share of the effective draws.
  static constexpr double kLookEssShare = 0.65;
  // The mixture is far too thin where the posterior's ratio to it is this many times the typical
  // one. That is looked for at this many hot draws.
  static constexpr double kThinRatio = 8;
  static constexpr size_t kCoverageStates = 400;
  // Under one draw in a run of 4000.
  static constexpr double kNegligibleMass = 2e-4;
  // The hot components' share of the final mixture. It costs at most as much acceptance.
  static constexpr double kHotShare = 0.3;
  // If more mass than this is still left thin, it would move a 2.5% quantile by its own error. The
  // mixture is then thickened there, at most so many times.
  static constexpr double kToleratedMass = 0.002;
  static constexpr size_t kMostThickenings = 2;
};
using PilotPolicy = TuningPolicy::Pilot;

}  // namespace scbd
