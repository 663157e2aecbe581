// The race among K and B for blocks of all pairs. Its trials are all resampled from one set of
// pools.
#pragma once

#include <memory>

#include "surrogate/surrogate.hpp"
#include "tuning/nominator.hpp"

namespace scbd {

// The simulated rows in a weight that has about the best noise, as the surrogate predicts it.
double predicted_weight_rows(const Surrogate& surrogate, const Positions& draws, double beta);

// The rows that the race, the screen and the audit are likely to simulate for such weights.
double predicted_selection_rows(double weight_rows);

// The size of the sets in a block's groups.
size_t predicted_set_size(const Surrogate& surrogate, const Positions& draws, double beta);

// For a target with feature groups. Both must outlive it.
std::unique_ptr<Nominator> race_on_pools(const SelectionTask& task, Work& work);

}  // namespace scbd
