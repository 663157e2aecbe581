// The designs of states at which candidates are screened and audited.
#pragma once

#include "base/work.hpp"
#include "input/selection_settings.hpp"
#include "selection/pilot_estimate.hpp"
#include "selection/reports.hpp"
#include "weight/target.hpp"

namespace scbd {

// The pilot's draws, by Mahalanobis distance from their mean, nearest first.
std::vector<size_t> order_by_radius(const PilotEstimate& pilot);

// One draw from each of `count` shells of equal mass about the centre, so that the tails, where
// the error sits, are never left out by chance.
StateSet draw_states(const ParameterSpace& space, const PilotEstimate& pilot, size_t count,
                     const Stream& stream);

// Likewise, but the shells get lighter outwards, and each state has its shell's mass. This is
// stratified importance sampling, for an error that grows steeply with the distance from the
// centre.
StateSet draw_tail_states(const ParameterSpace& space, const PilotEstimate& pilot, size_t count,
                          const Stream& stream);

// Only a grid calls the loss, to find its masses.
StateSet design_states(const Target& target, const StateSettings& settings,
                       const PilotEstimate& pilot, const Stream& stream, Work& work);

// The states of a grid that lie in the prior's support, the last parameter changing fastest.
std::vector<Vector> grid_states(const ParameterSpace& space,
                                const std::map<std::string, GridAxis>& axes);

// Proportional to prior x exp(-beta loss), and 0 where a loss is NaN.
Vector posterior_masses(const Target& target, const std::vector<Vector>& states,
                        const Vector& losses);

}  // namespace scbd
