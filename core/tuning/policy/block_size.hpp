// Which ways of making a block are tried, and how their sizes grow. Noise is beta^2 times the
// variance of one block.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::BlockSize {
  // Automatic choices stop at blocks of this many simulator calls: a run would need 10^10.
  static constexpr double kMostBlockPrice = 1 << 18;
  // The variance of a widened point's weight grows geometrically with the number of inputs, so more
  // inputs get milder factors, and then none.
  static constexpr std::array kWidenings{1.0, 1.5, 2.0, 2.5};
  static constexpr size_t kMostInputsForFullWidening = 2;
  static constexpr std::array kMildWidenings{1.0, 1.25, 1.5};
  static constexpr size_t kMostWidenedInputs = 6;
  // One measurement takes this many blocks, which gives the mean noise to about 10%, and at least
  // so many at each state.
  static constexpr size_t kBlocksPerMeasurement = 192;
  static constexpr size_t kFewestBlocksPerState = 6;
  // Of the designs at one price, only this many get that. They are picked by a glance of this many
  // blocks at these few states, which gives a noise to about 30%.
  static constexpr size_t kWholeMeasurements = 2;
  static constexpr size_t kBlocksPerGlance = 32;
  static constexpr size_t kGlancedStates = 4;
  // Sizes grow by a quarter where the choice may fall, and double from this size on while the noise
  // is still above what any K could use.
  static constexpr size_t kFineStepDivisor = 4;
  static constexpr size_t kSmallestDoubledSize = 16;
  static constexpr double kFarTooNoisy = 200;
  // Families whose prices lie within one fine step are measured together.
  static constexpr double kLevelWidth = 1.24;
  // A family is dropped when its inefficiency is this many times the leader's twice running, unless
  // it is catching up. Small blocks do not yet show a rule's rate, so they get more room, and the
  // smallest are never dropped.
  static constexpr double kToleratedLag = 3;
  static constexpr size_t kSmallBlock = 64;
  static constexpr double kToleratedLagOfSmallBlocks = 20;
  static constexpr size_t kSmallestDroppedSize = 8;
  static constexpr double kCatchingUp = 1.5;
  // The lead fades by this factor at each level, so that one lucky measurement cannot drop every
  // family.
  static constexpr double kLeadFading = 1.5;
  // The typical noise is the one at two thirds of the states, but at least the mean over this, so
  // that one wild state counts for a little.
  static constexpr double kMeanOverTypical = 8;
};
using BlockSizePolicy = TuningPolicy::BlockSize;

}  // namespace scbd
