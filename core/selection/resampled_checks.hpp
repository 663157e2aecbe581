// Algorithms 2 and 3 for blocks of all pairs, on weights that are resampled from one pool of fresh
// simulations at each state. The statistics and the decisions are those of screen.hpp and
// assessment.hpp; only the source of the weights differs.
#pragma once

#include "base/policy.hpp"
#include "input/selection_settings.hpp"
#include "selection/reports.hpp"
#include "weight/resampled_blocks.hpp"
#include "weight/trials.hpp"

namespace scbd {

// The target must have feature groups.
std::vector<GroupPool> simulate_pools(const Target& target, const std::vector<Vector>& states,
                                      const PoolShape& shape, const Stream& stream, Work& work);

BatchTallies resample_pools(const Target& target, const Candidate& candidate,
                            const std::vector<GroupPool>& pools, const PoolShape& shape,
                            const Stream& stream, Executor& executor);

ScreenReport judge_resampled_signs(const Target& target, const Candidate& candidate,
                                   const BatchTallies& tallies, const ScreenSettings& settings);

AuditReport assess_resampled(const Target& target, const Candidate& candidate,
                             const BatchTallies& tallies, const StateSet& states, double epsilon,
                             const Stream& stream);

// The tallies from fresh pools, which are never all in memory at once.
BatchTallies fresh_resampled_tallies(const Target& target, const Candidate& candidate,
                                     const std::vector<Vector>& states, const PoolShape& shape,
                                     const Stream& stream, Work& work);

// The simulated rows in the pools of this many states.
double pool_rows(const Target& target, size_t states, const PoolShape& shape);

}  // namespace scbd
