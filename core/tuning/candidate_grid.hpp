// The grid of candidates for the paper's selection, by B and then by K.
#pragma once

#include "base/work.hpp"
#include "selection/ordered.hpp"
#include "selection/task.hpp"

namespace scbd {

// Where the run file is silent, K runs from 5 to 10, and B doubles from a size that the Gaussian
// planner puts just short of the screen.
std::vector<CandidateGroup> ordered_candidates(const SelectionTask& task, Work& work);

}  // namespace scbd
