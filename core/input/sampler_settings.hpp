// The run file's `sampler`.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>
#include "input/method_info.hpp"

namespace scbd {

enum class ProposalKind { kAuto, kRandomWalk, kIndependence };

struct AbcSettings {
  double quantile = 0.3;              // Of the pilot's discrepancies.
  std::optional<double> tolerance;    // In place of that quantile.
  std::optional<size_t> simulations;  // In one synthetic data set.

  bool operator==(const AbcSettings&) const = default;
};

struct SamplerSettings {
  MethodInfo method = all_methods().front();
  bool method_given = false;  // Otherwise a budget may choose another.
  ProposalKind proposal = ProposalKind::kAuto;
  size_t chains = 4;
  std::optional<size_t> warmup;  // Iterations a chain.
  std::optional<size_t> draws;   // Kept draws a chain; absent: sample until target_ess.
  double target_ess = 4000;
  size_t max_draws = 250'000;  // A chain: the cap on the way to target_ess.
  size_t thin = 1;
  std::vector<std::map<std::string, double>> initial;  // None, one for all chains, or one each.
  std::optional<size_t> refresh;                       // Blocks redrawn a proposal; absent: all.
  AbcSettings abc;
};

}  // namespace scbd
