// The locate stage: a search for the modes, then pilot chains with little noise.
#pragma once

#include "base/work.hpp"
#include "locate/peak.hpp"
#include "problem/problem.hpp"
#include "selection/task.hpp"
#include "weight/target.hpp"

namespace scbd {

// Stored by name.
enum class PilotOutcome { kConverged, kUnconverged, kTooNoisy };

struct Location {
  PilotEstimate pilot;
  double offset = 0;
  PilotOutcome outcome = PilotOutcome::kConverged;
  std::vector<Warning> warnings;
  SearchRecord search = {};  // Empty when another search located the posterior.
};

// Lets a run choose beta before the dear parts of the search, which then need no repeating.
struct EarlyBeta {
  // From draws of a normal approximation at the present beta, gives the one to go on with.
  std::function<double(const Positions& draws, const std::vector<Component>& peaks)> choose;
  // Is told the one at which the posterior is then located.
  std::function<void(double beta)> adopt;
};

// `hint` is a position worth trying, or empty.
Location locate(const Problem& problem, Work& work, const EarlyBeta* early_beta = nullptr,
                const Vector& hint = {});

// The states that the run file and the loss suggest starting from.
std::vector<Vector> suggested_states(const Problem& problem);

// Before anything is located: no offset and no control variates.
Target plain_target(const Problem& problem);

// What every later stage works on.
Target located_target(const Problem& problem, const Location& location);

// The choice of blocks that the run file asks for.
SelectionTask selection_task(const Problem& problem, const Target& target,
                             const PilotEstimate& pilot);

}  // namespace scbd
