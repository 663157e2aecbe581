// The derivative-free descent of the search. Lengths are in sds, and gains in nats.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Descent {
  // Differences are taken this far apart, where a quadratic rises by 2 and roughness matters
  // little.
  static constexpr double kDifferenceStep = 2;
  // A smaller gain is within the roughness that the temperature leaves.
  static constexpr double kRealGain = 0.5;
  // A line search that gets this far has found no minimum.
  static constexpr double kFarthest = 1e30;
  // A quadratic takes 2 steps and a curved valley a few dozen. Roughness can keep the axes from
  // ever looking conjugate, so a descent also ends after several steps without gain.
  static constexpr size_t kMostSteps = 60;
  static constexpr size_t kMostIdleSteps = 6;
  // After this many moves along one axis, the others need their turn.
  static constexpr int kMostLineSearches = 4;
  // An axis shrinks or grows by at most these factors at a time, since a difference on the wrong
  // scale says little. So many rescalings span far more than the range that kFarthest allows.
  static constexpr double kMostShrink = 16;
  static constexpr double kMostStretch = 8;
  static constexpr int kMostRescalings = 80;
  // An axis is about one sd long when the curvature along it is within this factor of 1, or when
  // its length is bracketed this closely.
  static constexpr double kCurvatureTolerance = 2;
  static constexpr double kBracketRatio = 1.5;
  // A Newton step makes an axis at most ten times longer.
  static constexpr double kLeastEigenvalue = 0.01;
  // The shares of a Newton step that are tried, until one goes down.
  static constexpr std::array kNewtonShares{1.0, 0.3, 0.1};
  // Axes are conjugate enough for a first proposal when the Hessian's eigenvalues lie between
  // these.
  static constexpr double kLeastConjugateEigenvalue = 0.3;
  static constexpr double kMostConjugateEigenvalue = 3;
};
using DescentPolicy = TuningPolicy::Descent;

}  // namespace scbd
