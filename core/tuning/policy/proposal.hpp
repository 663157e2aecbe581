// How a proposal is fitted to draws, and how its step is tuned.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Proposal {
  // Adaptation. The step changes after a stretch of this many iterations, or this share of the
  // window so far if that is more. A chain that has stuck for two stretches redraws its weight.
  static constexpr size_t kStretch = 25;
  static constexpr size_t kStretchDivisor = 8;
  // Near the best rates for a normal target (Roberts, Gelman and Gilks, 1997), 0.23 in many
  // dimensions and 0.44 in one, which noise in the weight lowers.
  static constexpr double kWalkAcceptance = 0.25;
  static constexpr double kWalkAcceptanceInOneDimension = 0.35;
  // The acceptance rate falls by about 1/3 for each unit of log step, so this gain undoes an error
  // at once. It fades as if these many walks had been seen already, down to a floor that lets the
  // step follow a chain that moves on, and that a stretch earns in full with 100 walks.
  static constexpr double kStepGain = 3;
  static constexpr double kPriorWalks = 50;
  static constexpr double kLeastGainShare = 0.05;
  static constexpr double kWalksPerGain = 2000;
  // On a flat stretch every step is accepted, so it grows only to this many times the normal's
  // best.
  static constexpr double kLargestStep = 4;
  // A window keeps two positions for each effective draw, within these bounds: fitting costs in
  // proportion to them.
  static constexpr size_t kFewestKeptPositions = 1000;
  static constexpr size_t kMostKeptPositions = 4000;
  static constexpr size_t kKeptPositionsPerDimension = 50;

  // Jumps get this share of the steps when they are accepted at least this often. The rest are
  // walks, which can leave where the fit is thin.
  static constexpr double kMostlyJumps = 0.9;
  static constexpr double kGoodJumpRate = 0.3;
  // A fit that is this good leaves walks little to do.
  static constexpr double kNearlyAllJumps = 0.97;
  static constexpr double kVeryGoodJumpRate = 0.65;
  // They get half when they do no worse than a walk, which yields about this many effective draws a
  // step over the dimension, and none otherwise.
  static constexpr double kWalkEfficiency = 0.25;
  static constexpr double kMostBreakEvenRate = 0.1;

  // A heavy-tailed proposal now and then lands where a loss overflows. When the prior's density
  // there is this many nats lower, which no double can tell from zero, that is a rejection and no
  // error.
  static constexpr double kVanishingLogPrior = 1000;

  // The mixture. A density costs in proportion to its components.
  static constexpr size_t kMostComponents = 24;
  // Rounds of EM. A rough fit serves, since Metropolis-Hastings corrects it.
  static constexpr size_t kRounds = 8;
  static constexpr size_t kRoundsForOneComponent = 3;
  // A further component must gain this much log density a draw, about 1% of acceptance, and needs
  // this many effective draws for each dimension and four more.
  static constexpr double kWorthwhileGain = 0.01;
  static constexpr double kDrawsPerComponentDimension = 4;
  // The pilot's last fit is polished in at most so many rounds. A draw's shortfall is at least -2,
  // and is capped, so that one lucky weight cannot pull harder than any other draw can push.
  static constexpr size_t kPolishingRounds = 8;
  static constexpr double kMostShortfall = 2;
  // A proposal that is too narrow costs more than one that is too wide.
  static constexpr double kInflation = 1.05;
  // The share of one broad component that covers the gaps between the others (Hesterberg, 1995).
  static constexpr double kDefensiveWeight = 0.04;
  // A refit gives this share to a few widened components on the sixteenth of the draws where the
  // mixture is thinnest. Those come in long runs, so each is worth only part of an independent
  // draw.
  static constexpr double kTailShare = 0.3;
  static constexpr size_t kTailComponents = 4;
  static constexpr double kTailInflation = 1.3;
  static constexpr size_t kTailDivisor = 16;
  static constexpr double kTailDrawWorth = 0.2;
};
using ProposalPolicy = TuningPolicy::Proposal;

}  // namespace scbd
