// What the methods with Markov chains share: warm-up, then frozen chains, reviewed at set lengths.
#pragma once

#include <functional>
#include <optional>
#include "methods/method.hpp"

namespace scbd {

struct SamplingEnd {
  std::optional<std::string> restart_reason;  // Set when the watch asks for larger blocks.
  std::vector<ParameterSummary> posterior;
};

// How a method with blocks watches its chains.
struct ChainWatch {
  bool stop_for_noise = false;
  // Called once for each frozen proposal, before it makes a draw. It may give a reason to restart.
  std::function<std::optional<std::string>(const Proposal&)> check_proposal;
};

// Goes on from the run's ensemble and draws.
SamplingEnd sample_chains(MethodRun& run, Dynamics dynamics, const ChainWatch& watch = {});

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
