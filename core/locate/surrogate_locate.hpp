// The locate stage for a loss with kernel features: a search on a smoothed loss, then a surrogate.
#pragma once

#include "locate/locate.hpp"
#include "locate/surrogate_rounds.hpp"

namespace scbd {

enum class SurrogateNeed {
  kOnlyForNeedle,  // With few inputs, block rules make descents cheap, but they would miss one.
  kWanted,         // Descents take over if it does not settle.
  kRequired,
};

// What the method `surrogate` spends when there is no budget.
double default_surrogate_calls(const Problem& problem);

// Throws BadInput, saying how many calls are needed, when the budget allows no honest answer.
void require_enough_calls(const Problem& problem);

// Goes on from the task's progress. Nothing where the surrogate is not needed or does not serve.
// `on_batch` is told the seconds that a call took in each batch.
std::optional<Location> locate_with_features(const Problem& problem, SurrogateNeed need,
                                             const SurrogateTask& task,
                                             const std::function<void(double seconds)>& on_batch);

// From the surrogate as it now is.
Location surrogate_location(const Problem& problem, const SurrogateRounds& rounds,
                            const SurrogateProgress& progress);

}  // namespace scbd
