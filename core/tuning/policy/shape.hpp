// The description of a posterior's shape from its draws.
#pragma once

#include <cstddef>

namespace scbd {

struct ShapePolicy {
  // Shapes show in this many draws. A mode of 0.2% of the mass then has its fewest.
  static constexpr size_t kDraws = 4000;
  static constexpr size_t kFewestDrawsInMode = 8;
  // With fewer distinct draws than this in all, nothing is described.
  static constexpr size_t kFewestDraws = 100;

  // Modes. A component that is the likeliest for under this share of the draws within it only
  // covers others.
  static constexpr double kLeastOwnShare = 0.1;
  // Two groups are apart when the density between them falls below this share of the lower one's:
  // for equal normals, from about five sds apart. It is measured over this share of the gap.
  static constexpr double kValleyDepth = 0.1;
  static constexpr double kValleyWidth = 0.25;
  // An empty valley means nothing unless this many draws were to be expected in it.
  static constexpr double kLeastExpectedDraws = 12;
  // A mode with less of the draws than this may be the end of a curved arm.
  static constexpr double kLightMode = 0.05;
  // Masses are unknown when the chains pass between modes fewer times than this.
  static constexpr size_t kFewestPassages = 20;
  // A peak to which the search gave this much mass should have been visited.
  static constexpr double kExpectedPeakMass = 0.1;
  // The search may be incomplete when a mode drew no more starts than this, or this share of them
  // was not followed up, or there were fewer than this many.
  static constexpr size_t kRareStarts = 2;
  static constexpr double kUnresolvedShare = 0.02;
  static constexpr size_t kFewestStarts = 200;

  // Ridges. It is the prior that ends one: a parameter's central 95% spans this much of the prior.
  static constexpr double kRidgePriorShare = 0.35;
  // Others then predict that parameter to within this share of its sd, with at most so many terms.
  static constexpr double kRidgeWidth = 0.25;
  static constexpr size_t kMostRidgeTerms = 6;
  // A further term, or a less plain formula, must leave less than this share of the width.
  static constexpr double kWorthwhileNarrowing = 0.8;
  static constexpr size_t kMostRidgesTried = 16;
  static constexpr size_t kRidgeDraws = 1000;
  // The sd of the whitened distance from the centre, over its mean. A normal has 0.52 in a plane
  // and 0.42 in space; a uniform square 0.37 and a cube 0.29; a ring of radius four widths 0.24.
  static constexpr double kRingSpread = 0.27;
  static constexpr double kShellSpread = 0.2;
  static constexpr size_t kMostRingDimensions = 32;
  // A parameter takes part in a ring that holds this share of its variance.
  static constexpr double kRingVarianceShare = 0.1;

  // Heavy tails, from this share of at most so many draws. An sd needs a Pareto shape below 1/2,
  // and the estimate is about 0.05 low.
  static constexpr double kTailOfDraws = 0.04;
  static constexpr size_t kTailDraws = 50'000;
  static constexpr double kHeavyParetoK = 0.4;
  // A prior with light tails ensures every moment, so the tail must be heavier to be worth a word.
  static constexpr double kHeavyParetoKUnderLightPrior = 0.55;
  static constexpr double kNoMeanParetoK = 0.75;

  // The posterior repeats the prior when one parameter does, and every other's central half still
  // spans this much of its prior.
  static constexpr double kUninformedPriorShare = 0.25;
  // With beta times the loss's size below this, that is what was asked for.
  static constexpr double kSilentBeta = 0.1;
};

}  // namespace scbd
