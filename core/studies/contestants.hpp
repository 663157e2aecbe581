// The methods of the compare study, each made ready to sample.
#pragma once

#include <list>

#include "methods/comparator.hpp"
#include "sampler/adaptation.hpp"
#include "studies/common.hpp"

namespace scbd {

struct Contestant {
  Problem problem;
  bool shares_blocks = false;  // With the other methods that take the run file's.
  bool asked_for = false;      // Otherwise it is left out when it would cost too much.

  std::string setting;  // In words.
  std::optional<Candidate> blocks;
  Tuning tuning;
  std::optional<ChainRunner> runner;
  Ensemble ensemble;  // One chain for each seed.
  double calls_per_draw = 0;
};

// The paper treats some comparators in ways of their own.
inline bool is_method(const MethodInfo& method, std::string_view name) {
  return method.name == name;
}

// Null for a method that is none.
inline const Comparator* comparator_of(const MethodInfo& method) {
  return dynamic_cast<const Comparator*>(&implementation_of(method));
}

// Only `problem` and the flags are set. Throws BadSetting for a method that the loss cannot serve.
std::list<Contestant> list_contestants(Study& study);

// Tunes and warms up each one, and drops those that are left out, with a note.
void prepare_contestants(Study& study, const Location& location,
                         std::list<Contestant>& contestants);

// Adds draws to each chain, and returns the simulator calls that all of them made.
double advance_contestant(Contestant& contestant, size_t count, Draws& draws);

}  // namespace scbd
