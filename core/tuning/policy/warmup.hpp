// The warm-up of the chains that will be kept.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Warmup {
  // Iterations a chain: enough to tune one step size when the pilot's fit serves, and enough for
  // three doubling windows when the proposal must be fitted again.
  static constexpr size_t kShortWarmup = 150;
  static constexpr size_t kLongWarmup = 1000;
  // Chains that start at a surrogate's draws, and that it guides, need only forget their first
  // weight.
  static constexpr size_t kGuidedWarmup = 40;
  static constexpr size_t kShortestFittedWindow = 100;
  // Noise lowers the acceptance rate in a way that no step size cures, so the step may shrink only
  // to this share of the quiet pilot's.
  static constexpr double kSmallestStepShare = 0.3;
  // One shape for a whole curved posterior may need a step that is shorter again by this factor.
  static constexpr double kPlainWalkShrink = 4;
  // Above this share of jumps, walks serve only to leave a thin tail. Walks that are shorter by
  // this factor do that better, and do not stray to where the noise was never screened.
  static constexpr double kMostlyJumps = 0.5;
  static constexpr double kWalkShrinkBesideJumps = 2;
};
using WarmupPolicy = TuningPolicy::Warmup;

}  // namespace scbd
