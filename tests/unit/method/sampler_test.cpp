#include <doctest/doctest.h>

#include <cmath>

#include "pipeline/run.hpp"
#include "problems.hpp"

namespace scbd::test {
namespace {

RunOutput run_silently(const Problem& problem, const RunOptions& options = {}, size_t threads = 1) {
  Observer observer;
  Executor executor(threads);
  return run(problem, options, executor, observer);
}

struct EveryCheckpoint : RunStore {
  void save(const CheckpointSections& checkpoint, const Result& result,
            const Draws& /*draws*/) override {
    by_stage[result.stage].push_back(checkpoint);
  }
  std::map<std::string, std::vector<CheckpointSections>> by_stage;
};

}  // namespace

// Normal blocks make the correction exact. The noise grows along x1, so a missing factor, an
// ignored sign or a redrawn weight each moves the mean.
TEST_CASE("Algorithm 1 samples a known target at a noise that gives negative signs") {
  const Problem problem =
      hard_problem(R"({"noise": 1.8, "growth": 0.15, "skew": 0})",
                   R"("blocks": {"rule": "mc", "K": 3, "B": 1}, "screen": false, "audit": false,
         "sampler": {"draws": 40000},)");
  const Result result = run_silently(problem).result;
  const ParameterSummary& x1 = result.posterior.front();
  CHECK(result.chains.front().mean_sign < 0.95);
  CHECK(x1.mcse < 0.02);
  CHECK(std::abs(x1.mean - 1) < 4 * x1.mcse);
  // The sd's own standard error is about that of the mean over sqrt(2); tails mix more slowly.
  CHECK(std::abs(x1.sd - 1) < 4 * x1.mcse);
}

TEST_CASE("a run resumed in any stage, on other threads, ends as the unbroken one does") {
  const Problem problem =
      hard_problem(R"({"shape": "scales", "randomness": "seed"})",
                   R"("checkpoint": {"seconds": 1e-4}, "sampler": {"target_ess": 400},)");
  EveryCheckpoint store;
  const RunOutput whole = run_silently(problem, {.store = &store});
  CHECK(store.by_stage.size() == kStages.size() - 1);  // This loss has nothing to calibrate.
  for (const auto& stage : store.by_stage) {
    CAPTURE(stage.first);
    const RunOutput resumed =
        run_silently(problem, {.resume_from = &stage.second[stage.second.size() / 2]}, 3);
    CHECK(resumed.draws.chains.back().values == whole.draws.chains.back().values);
    CHECK(total_cost(resumed.result).counts.evaluations ==
          total_cost(whole.result).counts.evaluations);
  }
}

}  // namespace scbd::test
