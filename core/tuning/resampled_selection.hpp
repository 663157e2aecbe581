// Chooses K and B for blocks of all pairs: a race among all of them on one set of pools, then the
// screen and the audit on fresh ones.
#pragma once

#include "base/work.hpp"
#include "selection/reports.hpp"
#include "selection/task.hpp"
#include "surrogate/surrogate.hpp"

namespace scbd {

// The simulated rows in a weight that has about the best noise, as the surrogate predicts it.
double predicted_weight_rows(const Surrogate& surrogate, const Positions& draws, double beta);

// The rows that the race, the screen and the audit are likely to simulate for such weights.
double predicted_selection_rows(double weight_rows);

// The size of the sets in a block's groups.
size_t predicted_set_size(const Surrogate& surrogate, const Positions& draws, double beta);

// As select_blocks and audit_again, for a target with feature groups.
bool select_by_resampling(const SelectionTask& task, Selection& selection, Work& work);
void audit_again_by_resampling(const SelectionTask& task, Selection& selection, Work& work);

}  // namespace scbd
