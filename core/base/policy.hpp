// The constants that several stages share. Any other stands beside its one user. They trade time
// against caution: none changes the target that given blocks define.
#pragma once

#include <array>
#include <cstddef>

namespace scbd {

// A potential is minus a log density, so its differences are in nats.
struct SearchPolicy {
  // A block first costs about this many calls: far from the mode even a noisy loss shows the way.
  static constexpr double kFirstPrice = 64;
  // An estimate on fresh randomness takes this many blocks, which gives its sd to about 30%.
  static constexpr size_t kFreshBlocks = 6;
  // Two potentials differ when they are this many standard errors apart.
  static constexpr double kComparisonErrors = 2;
  // A peak with under e^-12 of the heaviest one's mass is not met in a run of 1e5 draws.
  static constexpr double kNegligibleLogMass = 12;
  // A walk seldom crosses a valley in which the density falls by e^3.
  static constexpr double kBarrier = 3;
  // Such a valley is sought on the way to this many of the nearest peaks.
  static constexpr size_t kComparedPeaks = 2;
  // Descents that end within this many sds of each other share a peak.
  static constexpr double kSameModeDistance = 2;
  // Under a budget, each search for further peaks may use this share of what is left.
  static constexpr double kRestartShareOfBudget = 0.1;
  // The surrogate can take over from a search that a budget cut short at up to this smoothing.
  static constexpr double kNearSmoothing = 4;
};

struct DescentPolicy {
  // Differences are taken this many sds apart, where roughness matters little.
  static constexpr double kDifferenceStep = 2;
  // A quadratic takes 2 steps, and a curved valley a few dozen.
  static constexpr size_t kMostSteps = 60;
  // The shares of a Newton step that are tried, until one goes down.
  static constexpr std::array kNewtonShares{1.0, 0.3, 0.1};
};

// tau^2 is beta^2 times the variance of the mean of a weight's blocks.
struct PilotPolicy {
  // The fewest blocks with a usable S^2.
  static constexpr size_t kBlockCount = 4;
  // At this tau^2 the pilot's approximate correction is good, and its chains hardly stick.
  static constexpr double kTargetTau2 = 0.3;
  // Where noise is this low, the chains run on half the blocks.
  static constexpr double kQuietTau2 = 0.06;
  // The pilot ends at the first R-hat. Above the second its chains are in different places.
  static constexpr double kConvergedRhat = 1.05;
  static constexpr double kDisagreeingRhat = 1.2;
  // A peak with less of the mass than this gets no chain, and less of the proposal.
  static constexpr double kLightPeakMass = 1e-3;
};

struct ProposalPolicy {
  // The share of the steps for good jumps. The rest are walks, which can leave a thin place.
  static constexpr double kMostlyJumps = 0.9;
  // A heavy-tailed proposal now and then lands where a loss overflows. When the prior's density
  // there is this many nats lower, that is a rejection and no error.
  static constexpr double kVanishingLogPrior = 1000;
  // Chains that start at a surrogate's draws need only forget their first weight.
  static constexpr size_t kGuidedWarmup = 40;
};

struct SelectionPolicy {
  // Automatic choices stop at blocks of this many simulator calls: a run would need 10^10.
  static constexpr double kMostBlockPrice = 1 << 18;
  // The values of K. The cost is flat near its least, so a few serve. Each divides 24, so a trial
  // wastes no block.
  static constexpr std::array<size_t, 6> kBlockCounts{2, 3, 4, 6, 8, 12};
  // With heavy tails no blocks meet the far screen's limit on variance, so only so many are
  // refused.
  static constexpr size_t kMostVarianceRefusals = 4;
  // An audit on new posterior draws has as many states as the default one.
  static constexpr size_t kFreshStates = 48;
  // An exact reference needs few repeats at first: an event that they miss still shows as an error.
  static constexpr size_t kFirstRepeatsWithReference = 128;
  static constexpr size_t kMostRepeats = 32'768;
};

// Of the simulations from which a check resamples its blocks.
struct PoolShape {
  size_t batches;  // Disjoint, so that their spread shows the pool's own noise.
  size_t groups;   // In a batch: several times a block's, so that a block seldom repeats one.
  size_t blocks;   // Resampled from a batch.
};

struct SurrogatePolicy {
  // Length scales, in sds of the states: from narrow modes far apart to a straight line.
  static constexpr double kShortestLength = 1e-4;
  static constexpr double kLongestLength = 300;
  // Raw simulations are kept up to this many numbers (12 MB); later ones only as mean features.
  static constexpr size_t kMostRawNumbers = 1'500'000;
  // The screen's pool holds about ten weights' simulations a state.
  static constexpr PoolShape kScreen{2, 512, 1536};
  // About twenty-five weights' simulations a state, whose noise adds 0.002 to the total variation.
  static constexpr PoolShape kAudit{16, 160, 2304};
  // A block whose size follows the noise is at most this many times the nominal one.
  static constexpr double kLargestSizeFactor = 6;
  // With covariates, the simulations a row that give its mean features under the model. Eight are
  // used, and they fall unevenly on the rows.
  static constexpr size_t kMatchedRowsPerRow = 12;
  // More calls let a fit bend more, so its error falls more slowly than their root.
  static constexpr double kErrorExponent = 0.4;
};

struct VerdictPolicy {
  // With a mean's Monte Carlo error above this many sds, a run does not pass.
  static constexpr double kLargeError = 1.0 / 3;
  // The limits of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021).
  static constexpr double kGoodRhat = 1.01;
  static constexpr double kLowEss = 400;
  // Variance grows as 1 / sign^2, so below this over a third of the draws are wasted.
  static constexpr double kLowSign = 0.8;
  // Past these, the figures cannot even be used with care: the older limit of Gelman and Rubin; an
  // MCSE of a seventh of the sd; a fit's error in the means, in the exact posterior's sds.
  static constexpr double kUnsoundRhat = 1.1;
  static constexpr double kUnsoundEss = 50;
  static constexpr double kUnsoundError = 1.25;
};

}  // namespace scbd
