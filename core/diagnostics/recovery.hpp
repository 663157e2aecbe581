// How well fits to simulated tables find the thetas that made them (Talts, Betancourt, Simpson,
// Vehtari and Gelman 2018).
#pragma once

#include "diagnostics/result.hpp"

namespace scbd {

struct RecoveredParameter {
  std::string name;
  // For each table. NaN where it has no fit.
  Vector truths;
  Vector medians;
  Vector lows;  // Of the central 95%.
  Vector highs;
  Vector ranks;  // The draws that lie below the truth.
  double coverage = 0;
  // The share of the prior's variance that the data remove, on the scale of its quantiles.
  double contraction = 0;
  double rank_gap = 0;  // The most by which the ranks' distribution differs from the uniform one.

  [[nodiscard]] bool undetermined() const { return contraction < 0.6; }
};

struct Recovery {
  size_t tables = 0;
  size_t draws = 0;
  size_t doubtful_tables = 0;
  uint64_t simulator_calls = 0;
  std::vector<RecoveredParameter> parameters;
  std::vector<std::string> verdict;  // Sentences.

  // Uniform ranks stay within this of their law in 99 cases of 100 (Kolmogorov).
  [[nodiscard]] double rank_band() const { return 1.63 / std::sqrt(static_cast<double>(tables)); }
};

// `result` has one group for each of `truths`, which are states.
Recovery assess_recovery(const ParameterSpace& space, const std::vector<Vector>& truths,
                         const Result& result, const Draws& draws);

}  // namespace scbd
