// All that a run has settled, and its form in a checkpoint.
#pragma once

#include <map>
#include <optional>

#include "analysis/draws.hpp"
#include "base/work.hpp"
#include "diagnostics/result.hpp"
#include "locate/locate.hpp"
#include "methods/methods.hpp"
#include "sampler/adaptation.hpp"
#include "store/checkpoint.hpp"

namespace scbd {

struct RunState {
  std::string stage;
  std::optional<Location> location;
  std::optional<Selection> selection;  // For the methods with blocks.
  std::optional<Tuning> tuning;        // For the others.
  size_t attempt = 0;                  // How many times sampling has restarted.
  std::string trouble;                 // Why it is to restart now; empty when it is not.
  bool out_of_candidates = false;
  std::optional<Ensemble> ensemble;  // After warm-up.
  size_t refits = 0;  // How many times kept draws have become warm-up for a better proposal.
  Draws draws;
  size_t next_review = 0;  // Draws a chain.
  size_t covered = 0;      // Draws in all chains when they last brought a new audit.
  std::map<std::string, StageCost> costs;
  std::vector<std::string> events;
};

// `journal` holds the tasks that were done since the state was settled.
CheckpointSections encode_run(const RunState& state, const Journal& journal);

// Throws BadInput when the sections do not fit the problem.
void decode_run(const CheckpointSections& sections, const Problem& problem, RunState& state,
                Journal& journal);

}  // namespace scbd
