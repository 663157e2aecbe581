// How many candidates meet the screen and the audit, and what the audit may spend on them.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Selection {
  // After each refusal the next nominee must be dearer by this factor, which itself grows by the
  // step: a near miss gets a near neighbour, and twelve refusals raise the price a thousandfold.
  static constexpr double kFirstPriceRise = 1.1;
  static constexpr double kPriceRiseStep = 0.15;
  static constexpr size_t kMostNominees = 12;
  // An unresolved audit is the dearest kind, so after these many the best of them is taken.
  static constexpr size_t kMostUnresolved = 4;
  // What all the audits of one choice ask of the budget, in simulator calls: minutes of a fast
  // loss.
  static constexpr double kAuditCalls = 2e9;
  // A candidate gets only half of what is left, unless that is too few repeats to decide with.
  static constexpr double kSparingRepeats = 2048;
  // An audit on new posterior draws has as many states as the default one. A holdout has as many as
  // the audit that it repeats, up to a limit, since a grid may have thousands.
  static constexpr size_t kFreshStates = 48;
  static constexpr size_t kMostHoldoutStates = 400;

  // The paper's grid, where the run file leaves it open: K from 5 to 10, and this many doublings of
  // a B that is planned at these many states.
  static constexpr size_t kLeastOrderedBlockCount = 5;
  static constexpr size_t kOrderedBlockCounts = 6;
  static constexpr size_t kPlannedDoublings = 8;
  static constexpr size_t kPlanningStates = 8;

  // A rule that is not bundled is tested on about this many coordinates, and at least this many
  // points. In one dimension, that shows independent points to be off by 0.3%, and better ones by
  // far less.
  static constexpr size_t kRuleTestNumbers = 1 << 20;
  static constexpr size_t kFewestRuleTestPoints = 1 << 14;
};
using SelectionPolicy = TuningPolicy::Selection;

}  // namespace scbd
