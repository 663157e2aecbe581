// Every step by which a run chooses beta from the data. Nothing else changes a problem's beta.
#pragma once

#include "pipeline/stages.hpp"

namespace scbd {

// Sets `problem.beta`, which holds a first guess, and returns the location at that beta.
Location locate_and_choose_beta(Problem& problem, Stages& stages, RunState& state, Work& work);

// Gives `problem` the latest choice. A surrogate's rounds go on refining it for as long as they
// run.
void adopt_chosen_beta(const RunState& state, Problem& problem);

// The step that those rounds take. It calls no simulator. All three must outlive it.
decltype(SurrogateTask::next_beta) beta_step_of_rounds(const Problem& problem,
                                                       const SurrogateState& fit, Work& work);

}  // namespace scbd
