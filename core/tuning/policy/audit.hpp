// The audit's Monte Carlo limits, and how long it goes on.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Audit {
  // Independent batches of weights, which the bootstrap resamples. With 32, a standard error is
  // good to 13%. A fixed number of repeats is split evenly when at least so many batches allow
  // that.
  static constexpr size_t kBatches = 32;
  static constexpr size_t kFewestEvenBatches = 10;
  static constexpr size_t kFewestBatches = 4;
  // These many resamples add only 5% to the error of a standard error. It is undefined when more
  // than the share of them that its limit ignores are.
  static constexpr size_t kResamples = 200;
  static constexpr double kMostUndefinedShare = 0.025;
  // The end of a two-sided 95% normal interval, in standard errors.
  static constexpr double kLimit = 1.96;
  // Standard errors below zero at which one of many factors is clearly not positive.
  static constexpr double kClearlyNegative = 5;

  // The repeats at each state double from the first to the most.
  static constexpr size_t kFirstRepeats = 512;
  static constexpr size_t kMostRepeats = 32'768;
  // Fewer repeats would miss a rare large weight too easily for a pass to mean much.
  static constexpr size_t kFewestRepeats = 128;
  // Each look is another chance to pass by luck, so on fewer repeats a pass needs a further
  // standard error to spare.
  static constexpr size_t kRepeatsForNarrowPass = 4096;
  // From this many repeats on, an audit gives up on a candidate that cannot pass even if the noise
  // in its limit shrinks as it should, but for this factor.
  static constexpr size_t kRepeatsBeforeGivingUp = 1024;
  static constexpr double kGivingUpMargin = 1.5;
};
using AuditPolicy = TuningPolicy::Audit;

}  // namespace scbd
