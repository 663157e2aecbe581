// The search for modes. A potential is minus a log density, so its differences are in nats.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Search {
  // Starts. This many positions are tried, and more with each dimension; twice as many in each
  // further round, while the loss is impossible at all of them.
  static constexpr size_t kStartPositions = 32;
  static constexpr size_t kStartPositionsPerDimension = 16;
  static constexpr size_t kMostStartRounds = 8;
  // The first careful descents begin at this many of the best.
  static constexpr size_t kBestStarts = 2;
  // An improper prior has no scale, so starts lie at distances that are uniform in log10 over these
  // decades: from the origin, or more closely about a suggested start.
  static constexpr double kLowestDecade = -1;
  static constexpr double kDecades = 4;
  static constexpr double kLowestDecadeAboutHint = -2;
  static constexpr double kDecadesAboutHint = 3;
  // The first axes are half the gap between these prior quantiles: a quarter of a normal prior's
  // sd.
  static constexpr double kLowerAxisQuantile = 0.4;
  static constexpr double kUpperAxisQuantile = 0.6;

  // Rounds. A block first costs about this many simulator calls, since far from the mode even a
  // noisy loss shows the way. Growing it fourfold at least halves its noise.
  static constexpr double kFirstPrice = 64;
  static constexpr double kPriceGrowth = 4;
  // Rules serve only some sizes, so a block may pass the price by this factor.
  static constexpr double kPriceSlack = 1.3;
  // Six growths reach the largest block; the rest are for descents that noise misled.
  static constexpr size_t kMostRounds = 24;
  // An estimate on fresh randomness takes this many blocks, which gives its sd to about 30%.
  static constexpr size_t kFreshBlocks = 6;
  // A temperature of this many noise sds leaves too little roughness to mislead the descent.
  static constexpr double kNoiseMargin = 3;
  // At this temperature the posterior is only twice too wide, which the pilot soon corrects.
  static constexpr double kCoolEnough = 4;
  // Control variates serve within about this many sds of where they were prepared.
  static constexpr double kPreparedRange = 3;
  // A descent that passes this has found no minimum. Squares of such states still fit a double.
  static constexpr double kLargestState = 1e100;
  // Such a descent is given up only from this round on: at first, noise alone may have led it.
  static constexpr size_t kRoundsBeforeRunaway = 2;
  // Two potentials differ when they are this many standard errors apart. Dropping a descent for
  // good takes twice as many.
  static constexpr double kComparisonErrors = 2;
  static constexpr double kDroppingErrors = 4;

  // Steep potentials. Beyond this difference, a nat is within a few hundred rounding errors. An
  // evolution strategy then goes first, and also when the first descents run out of steps.
  static constexpr double kUnresolvablePotential = 1e13;
  static constexpr size_t kLeastOffspring = 10;
  static constexpr size_t kMostStrategyGenerations = 3000;
  static constexpr size_t kIdleGenerationsPerDimension = 8;

  // Peaks. One with under e^-12 of the heaviest one's mass is not met in a run of 1e5 draws.
  static constexpr double kNegligibleLogMass = 12;
  // A walk seldom crosses a valley in which the density falls by e^3.
  static constexpr double kBarrier = 3;
  // The line between two peaks is cut into this many parts in search of one.
  static constexpr size_t kBarrierParts = 4;
  // A new peak is compared in that way with this many of the nearest.
  static constexpr size_t kComparedPeaks = 2;
  // Descents that end within this many sds of each other share a peak.
  static constexpr double kSameModeDistance = 2;
  // More peaks than this would make the proposal slow.
  static constexpr size_t kMostPeaks = 48;
  // The loss has a plateau when beta times its interquartile range over the prior is below this.
  // The plateau is a peak of its own when the others are this many times narrower, by volume.
  static constexpr double kPlateauRange = 4;
  static constexpr double kPlateauVolumeRatio = 30;

  // Scouts, which are cheap descents. A peak that draws 1% of the prior escapes 300 of them one
  // time in 20, and 600 one time in 400.
  static constexpr size_t kFewestScouts = 300;
  static constexpr size_t kFewestScoutsAmongPeaks = 600;
  static constexpr size_t kMostScouts = 1500;
  static constexpr size_t kScoutsInBatch = 50;
  // Among several peaks they go on until each with this share of the mass has drawn this many.
  static constexpr double kCountedMass = 1e-3;
  static constexpr size_t kEnoughStartsAtPeak = 4;
  // Each batch has these further scouts, at distances from a peak that are uniform in their log.
  static constexpr size_t kNearScoutsInBatch = 6;
  static constexpr double kNearestScout = 3;
  static constexpr double kFarthestScout = 100;
  // Under a budget, they may use this share of what is left.
  static constexpr double kScoutShareOfBudget = 0.1;
  // Their blocks double from this price, until the potential's difference over two sds has at most
  // this much noise, as measured on this many blocks.
  static constexpr double kFirstScoutPrice = 4;
  static constexpr double kScoutNoise = 2;
  static constexpr size_t kScoutNoiseBlocks = 8;
  // A scout reaches the centre of a known quadratic in one step, and comes near an unknown one's in
  // this many.
  static constexpr size_t kMostScoutSteps = 6;
  // Its differences span this share of its distance from the peak, so that they stand out of noise.
  static constexpr double kScoutDifferenceShare = 0.01;
  // The shares of the way that are left, at the points where the line to a peak is looked at.
  static constexpr std::array kWayLeft{0.75, 0.5, 0.25, 0.08, 0.02};
  // Scouts that end apart are followed up, the lowest first, and at most this many wait their turn.
  static constexpr size_t kMostWaitingScouts = 16;
  // A long valley or a rugged loss strands them without end. So after this many follow-ups in a row
  // that find nothing of weight, only those that ended low are followed, and after this many, none.
  static constexpr size_t kFruitlessFollowUps = 3;
  static constexpr size_t kMostFruitlessFollowUps = 10;

  // Needles. A bounded loss is flat away from a narrow posterior. One is looked for when a
  // parameter's sd, with the others fixed, is over this share of its prior's.
  static constexpr double kUninformedSdShare = 0.6;
  static constexpr double kNeedlePrice = 16;
  // The scan doubles from the first size until the loss dips somewhere. Its limits, for one, two
  // and more parameters, put a point within a few millionths of any in one dimension.
  static constexpr size_t kFirstScan = 1024;
  static constexpr std::array<size_t, 3> kLongestScans{1U << 19U, 1U << 16U, 1U << 12U};
  // A dip lies this many interquartile ranges below the median, which noise does not.
  static constexpr double kDipRanges = 5;
  // Differential evolution halves its distance in a few generations, and needs twenty halvings.
  static constexpr size_t kPopulation = 48;
  static constexpr size_t kGenerations = 60;
  static constexpr size_t kGenerationsPerDimension = 40;
  // Each member moves towards one of this many of the best.
  static constexpr size_t kLeaders = 8;
  // Under a kernel, the loss dips only where a simulated point happens to meet the data. Then each
  // generation gets fresh and larger blocks, and enough trials for a dozen such meetings.
  static constexpr double kLuckyPrice = 64;
  static constexpr size_t kLuckyTrials = 384;
  static constexpr size_t kLuckyGenerations = 40;
  // One meeting gains little, so when nothing else is known this much is worth following.
  static constexpr double kLeastLuckyGain = 0.05;

  // Improper priors. The potential is compared at these distances from the mode, in sds.
  static constexpr double kNearTail = 100;
  static constexpr double kFarTail = 1e4;
  static constexpr size_t kTailBlocks = 16;
  // Noise may add this much to the rise between them.
  static constexpr double kTailRiseSlack = 0.1;
  // A flat tail that lies e^-15 below the mode is never visited, so it gets a warning, not an
  // error.
  static constexpr double kNegligibleTailRise = 15;
  // A direction is flat when it is this many times longer than the parameters' own sds with the
  // others fixed. A parameter takes part when it moves by this share of the largest move.
  static constexpr double kFlatLength = 1e3;
  static constexpr double kFlatShare = 0.01;
  // Rounding can end a descent along one. So a parameter whose sd is this many times its own scale
  // is moved by this many sds, and the others are fitted again.
  static constexpr double kSuspectLength = 100;
  static constexpr double kProfileDistance = 30;
  // No proper posterior that doubles can resolve is this many of a parameter's own scales long.
  static constexpr double kRunawayLength = 3e7;

  // With sizes listed in the run file, a block of the search may cost this many of the user's
  // largest weights, or this many calls if that is more: locating should not cost far more than
  // sampling.
  static constexpr double kPriceOverListed = 16;
  static constexpr double kLeastPriceLimit = 1024;
};
using SearchPolicy = TuningPolicy::Search;

}  // namespace scbd
