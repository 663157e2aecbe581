// Algorithm 2: the sign and variance screen.
#pragma once

#include "input/selection_settings.hpp"
#include "selection/reports.hpp"
#include "weight/trials.hpp"

namespace scbd {

SignStatistics sign_statistics(const Tally& tally, double beta);

// From the weights at each state. An impossible state does not count against the candidate.
ScreenReport judge_signs(const Candidate& candidate, const std::vector<Tally>& tallies, double beta,
                         const ScreenSettings& settings);

// One report for each K, from the same blocks; each K gets at least `settings.repeats` weights.
std::vector<ScreenReport> screen_design(const Target& target, const BlockDesign& design,
                                        const std::vector<size_t>& block_counts,
                                        const StateSet& states, const ScreenSettings& settings,
                                        const Stream& stream, Work& work);

}  // namespace scbd
