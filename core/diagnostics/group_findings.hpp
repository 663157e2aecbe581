// The verdict of each group, and what they mean for the whole.
#pragma once

#include "diagnostics/result.hpp"

namespace scbd {

// Sets each group's finding, and returns the run's warnings.
std::vector<Warning> judge_groups(const Problem& problem, Result& result);

// Such as "passed", or "do not rely: ...".
std::string group_verdict(const GroupReport& group);

// The worst first, and among equals those with the larger error.
std::vector<size_t> groups_by_doubt(const Result& result);

}  // namespace scbd
