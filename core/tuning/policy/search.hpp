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
  // Descents begin at this many of the best, and at as many again from the better half. A step
  // costs the square of the dimension, so many dimensions get fewer.
  static constexpr size_t kBestStarts = 4;
  static constexpr size_t kManyDimensions = 10;
  static constexpr size_t kBestStartsInManyDimensions = 2;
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

  // Modes. A mode with under e^-7, or 0.1%, of the heaviest one's mass moves no reported quantile.
  static constexpr double kNegligibleLogMass = 7;
  // A walk seldom crosses a valley in which the density falls by e^3.
  static constexpr double kBarrier = 3;
  // The line between two modes is cut into this many parts in search of one.
  static constexpr size_t kBarrierParts = 4;
  // Descents that end within this many sds of each other share a mode.
  static constexpr double kSameModeDistance = 2;
  // Masses from normal approximations are rough, so each mode gets at least this share of the
  // heaviest one's proposals.
  static constexpr double kLeastModeWeight = 0.05;

  // Improper priors. The potential is compared at these distances from the mode, in sds.
  static constexpr double kNearTail = 100;
  static constexpr double kFarTail = 1e4;
  static constexpr size_t kTailBlocks = 16;
  // Noise may add this much to the rise between them.
  static constexpr double kTailRiseSlack = 0.1;
  // A flat tail that lies e^-15 below the mode is never visited, so it gets a warning, not an
  // error.
  static constexpr double kNegligibleTailRise = 15;

  // With sizes listed in the run file, a block of the search may cost this many of the user's
  // largest weights, or this many calls if that is more: locating should not cost far more than
  // sampling.
  static constexpr double kPriceOverListed = 16;
  static constexpr double kLeastPriceLimit = 1024;
};
using SearchPolicy = TuningPolicy::Search;

}  // namespace scbd
