// The check of a simulator before any long work. Sizes are in simulator calls.
#pragma once

#include <cstddef>

namespace scbd {

struct SimulatorCheckPolicy {
  // A sound simulator is passed after this many states, at a cost of about 50 calls.
  static constexpr size_t kFewestStates = 2;
  // A simulator may be constant over much of its prior, as when a population dies out. So one that
  // has not yet varied is tried at more states.
  static constexpr size_t kMostStates = 8;
  // Prior draws that are tried in all, since some may be impossible.
  static constexpr size_t kMostTries = 32;
  static constexpr size_t kBatch = 8;
  // With covariates only rows that share them can be compared, so more are simulated.
  static constexpr size_t kBatchWithCovariates = 32;
  // Fewer equal pairs than this say nothing.
  static constexpr size_t kFewestPairs = 6;
  // Before a refusal, these further calls look for noise that comes once in a few thousand.
  static constexpr size_t kConfirmingCalls = 8192;
  static constexpr double kConfirmingShareOfBudget = 0.05;
  // Two results of one input may differ by this share of their size, which allows for single
  // precision, but not by this share of their spread, which an offset would otherwise hide.
  static constexpr double kRoundingOfSize = 1e-5;
  static constexpr double kRoundingOfSpread = 1e-3;
};

}  // namespace scbd
