// What can go wrong with a run, how it is seen, and what the user is told to do.
#pragma once

#include <optional>

#include "analysis/draws.hpp"
#include "diagnostics/result.hpp"
#include "problem/problem.hpp"
#include "sampler/chain_state.hpp"

namespace scbd {

inline constexpr double kGoodRhat = 1.01;

// Empty until there are draws.
std::vector<ChainReport> chain_reports(const std::vector<ChainState>& chains, const Draws& draws);

// The first chain that was held in one state far longer than its acceptance rate explains.
std::optional<size_t> stuck_chain(const std::vector<ChainReport>& chains, size_t iterations);

// In a few words, a trouble that larger blocks would cure: a stuck chain, or falling signs.
std::optional<std::string> noise_trouble(const std::vector<ChainReport>& chains, size_t iterations,
                                         double q0);

// Negative draws that gather far out, where they weigh on a variance. Lucky weights of both signs
// then reach states that the posterior does not, and the sd comes out too large.
std::optional<std::string> tail_trouble(const Draws& draws);

// The parameter whose draws lie beyond the states more often than chance allows.
std::optional<size_t> uncovered_parameter(const StateSet& states, const Draws& draws);

std::vector<Warning> selection_warnings(const Selection& selection);

std::vector<Warning> sampling_warnings(const Problem& problem, const Result& result,
                                       const Draws& draws);

// Says which parameters have a posterior that is hardly different from their prior, if any do.
std::optional<std::string> uninformed_note(const Problem& problem, const Result& result);

// What to try when every candidate has failed.
std::string no_configuration_message(const Settings& settings, const Selection& selection);

}  // namespace scbd
