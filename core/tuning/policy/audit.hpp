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
  // An exact reference needs fewer at first: an event that the repeats miss still counts in it, and
  // so shows as an error. The bootstrap understates the error of so few, so until there are
  // kFirstRepeats, the limits are this many standard errors wider.
  static constexpr size_t kFirstRepeatsWithReference = 128;
  static constexpr double kEarlyLookErrors = 2;
  // Fewer repeats would miss a rare large weight too easily for a pass to mean much.
  static constexpr size_t kFewestRepeats = 128;
  // Each look is another chance to pass by luck, so on fewer repeats a pass needs a further
  // standard error to spare.
  static constexpr size_t kRepeatsForNarrowPass = 4096;
  // From this many repeats on, an audit gives up on a candidate that cannot pass even if the noise
  // in its limit shrinks as it should, but for this factor.
  static constexpr size_t kRepeatsBeforeGivingUp = 1024;
  static constexpr double kGivingUpMargin = 1.5;

  // The mass beyond the shell of the i-th of J posterior draws is (1 - i / J) to this power. The
  // error often grows exponentially outwards, and the last of 48 equal shells begins only 2.3 sds
  // out; at this power it begins at 3.5. A higher one gains no more in the calibration of
  // docs/method.md.
  static constexpr double kShellPower = 2;
  // A pass needs this many effective states, 1 / sum mass^2. With one, the TV is 0 whatever the
  // error, and it takes about five to tell a shift, a spread and a skew apart. The paper's 9
  // medoids have 8.7.
  static constexpr double kFewestEffectiveStates = 5;
  // Each parameter also needs this many effective values, as a grid 1.4 sds apart has.
  static constexpr double kFewestEffectiveValues = 2.5;
};
using AuditPolicy = TuningPolicy::Audit;

}  // namespace scbd
