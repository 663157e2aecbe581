// All that a run has settled, and its form in a checkpoint, which has these sections:
//
//   "results"   A CBOR map of the RunState's fields, by name. Every later release reads it.
//   "chain-N/values", "chain-N/log-density", "chain-N/signs"
//               The kept draws, as raw arrays, since they may be most of the memory in use.
//   "progress"  A CBOR map with the journal: a stage's private progress. Another release drops it,
//               and does that stage again.
#pragma once

#include <map>
#include <optional>
#include "base/work.hpp"
#include "diagnostics/result.hpp"
#include "likelihood/rounds.hpp"
#include "locate/locate.hpp"
#include "locate/surrogate_progress.hpp"
#include "methods/method_state.hpp"
#include "preflight/stored_call.hpp"
#include "store/checkpoint.hpp"

namespace scbd {

// The calls that the checks after sampling were given. A resumed run with the same draws gives them
// the same, so that it finds their simulations in the journal.
struct CheckAllowance {
  uint64_t key = 0;  // Of the draws and the budget.
  uint64_t calls_so_far = 0;
  uint64_t calls_left = 0;
};

struct RunState {
  std::string stage;
  std::optional<SurrogateProgress> surrogate;
  // Once the general search has taken over: the best position of the smoothed one, if it had any.
  std::optional<Vector> search_hint;
  std::optional<LikelihoodProgress> likelihood;
  std::optional<std::vector<Warning>> simulator_warnings;  // Absent until it has been checked.
  std::optional<Location> location;
  // Where the run file leaves it open: the method in use, and the budget for which it was chosen.
  std::string chosen_method;
  std::optional<uint64_t> chosen_for_calls;
  MethodState method;
  std::map<std::string, StageCost> costs;
  std::vector<std::string> events;
  std::optional<double> beta{};            // Once it is chosen from the data.
  std::optional<CheckAllowance> checks{};  // While the journal holds nothing but their tasks.
  std::vector<StoredCall> calls_to_replay{};
  uint64_t replayed_calls = 0;  // They are in `costs`, but the budget pays for one replay alone.
  bool location_unchecked = false;  // The checks that follow the search are still to come.
};

// `journal` holds the tasks that were done since the state was settled.
CheckpointSections encode_run(const RunState& state, const Journal& journal);

// Throws BadInput when the sections do not fit the problem.
void decode_run(const CheckpointSections& sections, const Problem& problem, RunState& state,
                Journal& journal);

}  // namespace scbd
