#include "preflight/preflight.hpp"

#include "preflight/data_match.hpp"
#include "preflight/independence.hpp"
#include "preflight/randomness.hpp"
#include "runtime/open_simulator.hpp"

namespace scbd {

std::vector<Warning> check_simulator(const Problem& problem, Work& work) {
  const Loss& loss = problem.loss;
  if (loss.record().simulator.empty()) return {};
  work.enter("locate");
  work.map(Fingerprint("calls that named the outputs"), 1, [&](size_t /*index*/, Cost& cost) {
    cost.simulator_calls = loss.record().trial_calls;
    return Vector();
  });
  TrialRuns trials(problem, work);
  const Randomness randomness = check_randomness(trials);
  // The rest would take too many whole series.
  if (loss.simulator() == nullptr || loss.is_series()) return randomness.warnings;
  if (loss.info().batch_seeded) check_independence(trials, randomness.varying_thetas);
  if (!loss.simulator()->columns().outputs.empty() && problem.space.proper()) {
    check_against_prior_simulations(trials);
  }
  return randomness.warnings;
}

}  // namespace scbd
