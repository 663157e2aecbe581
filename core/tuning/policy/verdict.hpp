// The limits at which a finished run gets a warning, or is called unsound.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Verdict {
  // The limits of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021).
  static constexpr double kGoodRhat = 1.01;
  static constexpr double kLowEss = 400;
  // Past these, the figures cannot even be used with care: the older limit of Gelman and Rubin; an
  // MCSE of a seventh of the sd; a variance that cancellation has raised a hundredfold.
  static constexpr double kUnsoundRhat = 1.1;
  static constexpr double kUnsoundEss = 50;
  static constexpr double kUnsoundSign = 0.1;
  // With a mean's Monte Carlo error above this many sds, a run does not pass.
  static constexpr double kLargeError = 1.0 / 3;
  // Below this mean sign, the warning says that the summaries mean little.
  static constexpr double kHopelessSign = 0.2;
  // Negative draws with this share of a variance move an sd by 2.5%, twice its error at 4000 draws.
  static constexpr double kWarnedTailShare = 0.025;
  // A posterior repeats its prior when each inner quantile lies within this much prior probability
  // of the prior's own: about four standard errors at 4000 effective draws.
  static constexpr double kPriorNearness = 0.03;
};
using VerdictPolicy = TuningPolicy::Verdict;

}  // namespace scbd
