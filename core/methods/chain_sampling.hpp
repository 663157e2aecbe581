// What the methods with Markov chains share: warm-up, then frozen chains, reviewed at set lengths.
#pragma once

#include <optional>
#include "methods/method.hpp"

namespace scbd {

struct SamplingEnd {
  std::optional<std::string> restart_reason;  // Set when the watch asks for larger blocks.
  std::vector<ParameterSummary> posterior;
};

// Goes on from the run's ensemble and draws. Only with `watch` does it stop for too much noise.
SamplingEnd sample_chains(MethodRun& run, Dynamics dynamics, bool watch);

// Adds the length of warm-up, the proposal and each chain's figures, once there are any.
void report_chains(const Problem& problem, const Location& location, const MethodState& state,
                   MethodReport& report);

// Every `gap`-th draw of each chain, on unconstrained coordinates.
Positions positions_of(const Draws& draws, const ParameterSpace& space, size_t gap);

// A restart drops the draws, so a budget must have room to make them again, at a higher price.
inline bool can_afford_restart(const Budget& budget) {
  return budget.remaining() > 2 * static_cast<double>(budget.spent());
}

}  // namespace scbd
