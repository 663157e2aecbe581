// The methods that the paper compares with: each tunes itself once, then runs the shared chains.
#pragma once

#include <string>
#include <type_traits>
#include "base/packing.hpp"
#include "methods/method.hpp"
#include "weight/weight.hpp"

namespace scbd {

// What a comparator tunes itself with.
struct TuningInput {
  TuningInput(const Problem& problem, const Target& located, const Location& location, Work& shared)
      : settings(problem.settings),
        target(located),
        pilot(location.pilot),
        stream(problem.settings.seed, Purpose::kComparator),
        work(shared) {}

  // Of each free parameter, over the pilot's draws.
  [[nodiscard]] std::vector<BlockMoments> pilot_moments() const;

  const Settings& settings;
  const Target& target;
  const PilotEstimate& pilot;
  Stream stream;
  Work& work;
};

class Comparator : public Method {
 public:
  [[nodiscard]] virtual Tuning tune(const TuningInput& input) const = 0;
  [[nodiscard]] virtual Dynamics dynamics(const Problem& problem, const Target& target,
                                          const Tuning& tuning) const = 0;
  // Adds its own figures and warnings. `chains` is empty before warm-up ends.
  virtual void add_details(const Problem& problem, const Tuning& tuning,
                           const std::vector<ChainState>& chains, MethodReport& report) const = 0;

  std::vector<ParameterSummary> sample(MethodRun& run) const final;
  void report(const Problem& problem, const Location& location, const MethodState& state,
              MethodReport& report) const final;
};

// A record names its fields once, for both directions, in `static void named(auto& self, auto
// field)`. The names are stored in checkpoints. A field that is absent keeps its default.
template <class Record>
Tuning to_tuning(const Record& record) {
  Tuning tuning;
  Record::named(record, [&](const char* name, const auto& value) { tuning[name] = pack(value); });
  return tuning;
}

template <class Record>
Record from_tuning(const Tuning& tuning) {
  Record record;
  Record::named(record, [&](const char* name, auto& value) {
    const auto found = tuning.find(name);
    if (found != tuning.end()) value = unpack<std::decay_t<decltype(value)>>(found->second);
  });
  return record;
}

}  // namespace scbd
