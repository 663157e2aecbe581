// The screen at the outermost proposals.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::FarScreen {
  // The outermost 3% of these proposals get this many weights each: as many far weights as a run of
  // 65,536 proposals would draw.
  static constexpr size_t kProposals = 8192;
  static constexpr size_t kOutermost = 256;
  static constexpr size_t kRepeats = 8;
  // The typical importance ratio is the median at these many posterior draws.
  static constexpr size_t kTypicalStates = 15;
  // A long stay is put down to noise, not to a thin proposal, when the weight is this many times
  // its mean.
  static constexpr double kLuckyFactor = 5;
  // A state counts as at most this many sds out, since a posterior with heavy tails has no sd to go
  // by.
  static constexpr double kFarthest = 20;
  // A stay of this many iterations is 5% of a chain of the usual length.
  static constexpr double kLongestRejectionRun = 100;
  // This much more variance moves an sd by 1%, which is its Monte Carlo error at 4000 effective
  // draws.
  static constexpr double kMostAddedVariance = 0.02;
  // With heavy tails no size of block meets that, so only this many candidates are refused for it.
  static constexpr size_t kMostVarianceRefusals = 4;
};
using FarScreenPolicy = TuningPolicy::FarScreen;

}  // namespace scbd
