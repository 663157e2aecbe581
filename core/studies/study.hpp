// The paper's experiments, on any loss.
#pragma once

#include <string>

#include "base/executor.hpp"
#include "problem/problem.hpp"
#include "report/study.hpp"

namespace scbd {

// `name` is variance, budget, target, sensitivity or compare.
StudyReport run_study(const std::string& name, const Problem& problem, Executor& executor,
                      Observer& observer);

}  // namespace scbd
