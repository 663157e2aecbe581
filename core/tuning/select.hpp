// Chooses blocks: takes candidates in order, or from the race, through the screen and the audit.
#pragma once

#include "base/work.hpp"
#include "selection/reports.hpp"
#include "selection/task.hpp"

namespace scbd {

// Adds its reports to `selection`. False, with `selected` left alone, when every candidate fails.
bool select_blocks(const SelectionTask& task, Selection& selection, Work& work);

// Repeats the far screen of the selected blocks, which must have met it before, under the proposal
// of `task.pilot`.
void screen_far_again(const SelectionTask& task, Selection& selection, Work& work);

// Audits the selected blocks again, on draws of `task.pilot`.
void audit_again(const SelectionTask& task, Selection& selection, Work& work);

}  // namespace scbd
