// How the methods that the paper compares with tune themselves.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Comparator {
  // Roulette. The paper accepts a weight with a CV of up to 1. Planning for less leaves room for
  // blocks that are not Gaussian.
  static constexpr double kLargestCv = 1;
  static constexpr double kPlannedCv = 0.8;
  // Each failed validation plans again for this much more noise.
  static constexpr size_t kRouletteAttempts = 4;
  static constexpr double kRouletteNoiseGrowth = 1.5;
  // Validation takes this many weights over q0, so that a frequency of 0 has an upper limit well
  // below q0, but no fewer than the screen does and at most ten times as many.
  static constexpr double kRouletteNegativesAtQ0 = 10;
  static constexpr size_t kFewestRouletteRepeats = 200;
  static constexpr size_t kMostRouletteRepeats = 2000;
  // These many blocks give a variance to about 10%.
  static constexpr size_t kRouletteProbeBlocks = 256;
  // A block grows until beta^2 times its variance is this small, or it is this large. Independent
  // points gain nothing from a large block; other rules do.
  static constexpr double kIidRouletteNoise = 8;
  static constexpr size_t kLargestIidRouletteBlock = 64;
  static constexpr double kRouletteNoise = 1;
  static constexpr size_t kLargestRouletteBlock = 4096;
  // With more evaluations a weight, a run would take days.
  static constexpr double kMostRoulettePoints = 1 << 22;

  // Zig-Zag. The sample on which the size of the gradient is measured; only its order matters.
  static constexpr size_t kZigZagStates = 32;
  static constexpr size_t kZigZagPoints = 64;
  // The switching rate on a standard normal without noise is 0.4, so this is twice that rate.
  static constexpr double kShortestZigZagInterval = 0.8;

  // ABC. The pilot has this many data sets, at states with this many times the posterior's
  // covariance. Chains start at the closest few, where ABC's target surely has mass.
  static constexpr size_t kAbcDataSets = 400;
  static constexpr double kAbcPilotVariance = 5;
  static constexpr size_t kAbcStarts = 4;
  // A synthetic data set is as large as the data, within these bounds.
  static constexpr size_t kFewestAbcSimulations = 64;
  static constexpr size_t kMostAbcSimulations = 1000;
  // The tolerance is called too tight below this acceptance rate, once enough proposals show it.
  static constexpr double kLowAbcAcceptance = 0.01;
  static constexpr uint64_t kFewestAbcProposals = 1000;
};
using ComparatorPolicy = TuningPolicy::Comparator;

}  // namespace scbd
