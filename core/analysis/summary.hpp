// Sign-weighted summaries of draws. A figure that is undefined is NaN.
#pragma once

#include <array>
#include <vector>

#include "analysis/draws.hpp"

namespace scbd {

inline constexpr std::array<double, 7> kQuantileLevels{0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975};

struct Precision {
  double mean = 0;
  double sd = 0;
  double mcse = 0;  // Of the mean, from the series s (h - mean) / mean sign.
  double ess = 0;   // sd^2 / mcse^2. With positive signs, Stan's ESS of the mean.
};

struct ParameterSummary : Precision {
  double rhat = 0;  // Rank-normalised and split: the larger of bulk and folded.
  std::array<double, kQuantileLevels.size()> quantiles{};
};

// The cheap part of a summary, which needs no sorting. Thread-safe, like the others.
Precision precision(const Draws& draws, size_t parameter);

ParameterSummary summarise(const Draws& draws, size_t parameter);
ParameterSummary summarise(const Draws& draws, size_t parameter, const Precision& known);

// The paper's convention: the ESS of each chain by itself, summed.
double summed_ess(const Draws& draws, size_t parameter);

double mean_sign(const ChainDraws& chain);

}  // namespace scbd
