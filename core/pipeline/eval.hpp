// The loss and the weight at one state.
#pragma once

#include <optional>

#include "base/executor.hpp"
#include "problem/problem.hpp"
#include "selection/reports.hpp"

namespace scbd {

struct Evaluation {
  Candidate candidate;
  bool impossible = false;
  std::optional<double> reference;
  double mean = 0;
  double standard_error = 0;
  SignStatistics signs;
};

// `state` names each free parameter, and may override a fixed one. Blocks that the run file leaves
// open are the first that it lists, or else large enough for stable signs at this state.
Evaluation evaluate_state(const Problem& problem, const NamedState& state, size_t repeats,
                          Executor& executor);

}  // namespace scbd
