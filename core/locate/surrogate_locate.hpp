// The locate stage for a loss with kernel features: a search on a smoothed loss, then a surrogate.
#pragma once

#include "locate/locate.hpp"
#include "locate/surrogate_rounds.hpp"

namespace scbd {

// Whether the run begins with the smoothed search.
bool searches_with_features(const Problem& problem);

// Whether blocks can do no better than independent points.
bool has_only_a_seed(const Problem& problem);

// The calls over which the surrogate's stages are spread: the budget, or what they need without
// one.
double surrogate_plan(const Problem& problem, const Budget& budget);

// What the method `surrogate` spends when there is no budget.
double default_surrogate_calls(const Problem& problem);

// Throws BadInput, saying how many calls are needed, when the budget allows no honest answer.
void require_enough_calls(const Problem& problem, const Budget& budget);

// Goes on from the task's progress. Nothing where the surrogate is not needed or does not serve.
// `on_batch` is told the seconds that a call took in each batch.
std::optional<Location> locate_with_features(const Problem& problem, const SurrogateTask& task,
                                             const std::function<void(double seconds)>& on_batch);

// From the surrogate as it now is.
Location surrogate_location(const Problem& problem, const SurrogateRounds& rounds,
                            const SurrogateProgress& progress);

}  // namespace scbd
