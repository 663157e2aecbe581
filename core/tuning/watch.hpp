// The watch on running chains: signs that the blocks are noisier than the screen and the audit saw.
#pragma once

#include <optional>
#include <string>
#include <vector>
#include "sampler/chain_report.hpp"
#include "selection/reports.hpp"

namespace scbd {

double lowest_mean_sign(const std::vector<ChainReport>& chains);

// The first chain that stayed in one state far longer than its acceptance rate explains.
std::optional<size_t> stuck_chain(const std::vector<ChainReport>& chains, size_t iterations);

// Describes a fault that larger blocks would cure, if there is one: a stuck chain, or low signs.
std::optional<std::string> noise_symptom(const std::vector<ChainReport>& chains, size_t iterations,
                                         double q0);

// Describes negative draws that gather far out and hold more than `tolerated` of a variance, if
// there are any. Lucky weights of both signs then reach states that the posterior does not, and the
// sd comes out too large.
std::optional<std::string> noisy_tail(const Draws& draws, double tolerated);

// The parameter whose draws lie beyond the states more often than chance allows.
std::optional<size_t> uncovered_parameter(const StateSet& states, const Draws& draws);

}  // namespace scbd
