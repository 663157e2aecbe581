// The watch on running chains, which may send a run back for larger blocks.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Watch {
  // In fewer iterations, a long run of rejections or a low mean sign may be chance.
  static constexpr size_t kFewestIterations = 200;
  // A chain is stuck when it rejects for longer than all three of: this many iterations; this many
  // times its mean wait for a move, taken at an acceptance rate of at least the floor; this share
  // of the run. Where the proposal is thin only walks move a chain, about once in 40 iterations.
  static constexpr double kStuckIterations = 400;
  static constexpr double kStuckWaits = 40;
  static constexpr double kAcceptanceFloor = 0.05;
  static constexpr double kStuckShare = 0.02;
  // Variance grows as 1 / sign^2, so below this over a third of the draws are wasted.
  static constexpr double kLowSign = 0.8;
  // The screen promised a mean sign of 1 - 2 q0. The watch allows twice that loss.
  static constexpr double kSignLossPerQ0 = 4;
  // The share of a variance in negative draws at which a run starts again. Each such share stands
  // for twice as much mass that lucky weights added and the signs must cancel.
  static constexpr double kRestartTailShare = 0.01;
  // The negative draws count as far out when their share of a variance is this many times their
  // share of the draws...
  static constexpr double kTailConcentration = 4;
  // ...and as much as this many ordinary draws hold: in a short run, one draw can hold 1%.
  static constexpr double kFewestTailDraws = 50;
  // The chance of a needless second audit, shared among the parameters.
  static constexpr double kCoverageChance = 0.01;
  // The share of the draws that may lie beyond the audited states is sought in steps between these
  // bounds, which suit grids and short lists too.
  static constexpr double kLeastUncoveredShare = 0.05;
  static constexpr double kMostUncoveredShare = 0.5;
  static constexpr double kUncoveredShareStep = 0.005;
  // Each restart makes a weight dearer by another half, so four make it 22 times dearer.
  static constexpr size_t kMostRestarts = 4;
  static constexpr double kRestartPriceGrowth = 0.5;
  // Enough to choose the states of a second audit from.
  static constexpr size_t kDrawsForStates = 4000;
};
using WatchPolicy = TuningPolicy::Watch;

}  // namespace scbd
