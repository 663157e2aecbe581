// A method takes a located posterior to draws. Each is one file here, and one row of
// input/method_table.def.
#pragma once

#include <functional>
#include <string>
#include <vector>
#include "analysis/summary.hpp"
#include "locate/locate.hpp"
#include "methods/method_state.hpp"
#include "methods/sampler_report.hpp"
#include "sampler/chain_report.hpp"

namespace scbd {

class SurrogateRounds;
struct BankRound;
struct LikelihoodProgress;

enum class LastStage { kScreen, kAudit, kSampling };

// What a run lends to its method.
//
// Change `location`, `state` and `events` only between maps, and call `commit` before the next one:
// a checkpoint may be taken during any map, and must hold the state from which that map started.
struct MethodRun {
  const Problem& problem;
  Target target;
  LastStage last_stage;
  Work& work;
  Location& location;
  MethodState& state;
  std::vector<std::string>& events;  // For the user, in plain words.
  std::function<void()> commit;
  // Shows warnings at once. To reach the result they must also be in the method's report.
  std::function<void(const std::vector<Warning>&)> announce;
  SurrogateRounds* rounds = nullptr;               // Null when the run has no surrogate.
  LikelihoodProgress* likelihood = nullptr;        // Null unless the method uses a density.
  const std::vector<BankRound>* stored = nullptr;  // Likewise: the user's simulations.
  std::function<void(std::string_view)> note{};    // A remark on the way.
  bool all_pairs = false;                          // As in the plan.
};

struct MethodReport {
  SamplerReport sampler;
  std::vector<ChainReport> chains;
  std::vector<Warning> warnings;
};

// It has no state of its own, so one object serves every run.
class Method {
 public:
  virtual ~Method() = default;

  // Goes on from `run.state`, which may come from a checkpoint, so each step first looks whether it
  // is done already. Leaves the draws there, and returns each parameter's summary with its MCSE.
  // Returns nothing when `run.last_stage` comes before sampling.
  virtual std::vector<ParameterSummary> sample(MethodRun& run) const = 0;

  // Adds to a report that has the run file's settings. It is called at every checkpoint, from any
  // thread, so `state` may be at any point.
  virtual void report(const Problem& problem, const Location& location, const MethodState& state,
                      MethodReport& report) const = 0;
};

const Method& implementation_of(const MethodInfo& info);

}  // namespace scbd
