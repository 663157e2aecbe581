// Closes in on the states whose simulations resemble the data, by population Monte Carlo (Beaumont
// and others 2009) on a smoothed loss.
//
// A bounded loss is flat far from the data. So the kernel starts as wide as the distance from the
// prior's simulations to the data, and narrows as they draw near.
#pragma once

#include "locate/surrogate_progress.hpp"

namespace scbd {

// Simulates one generation, and sets `search.finished` when the surrogate can take over, or with
// no `search.best` when nearly every state is impossible. `plan` is
// the number of calls by which generations are sized. The priors must be proper.
void advance_search(const SurrogateTask& task, double plan);

// What the next generation will cost.
double generation_calls(const SurrogateTask& task, double plan);

}  // namespace scbd
