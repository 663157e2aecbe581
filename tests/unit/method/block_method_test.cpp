// The far screen within a run, and what a longer run may do to the draws of a shorter one.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "base/packing.hpp"
#include "base/policy.hpp"
#include "methods/method.hpp"
#include "problems.hpp"
#include "tuning/judge.hpp"
#include "tuning/selection_warnings.hpp"

namespace scbd::test {
namespace {

// A located problem, whose state a test may change between runs of its method.
struct MethodBench : Bench {
  explicit MethodBench(Problem given) : problem(std::move(given)), location(locate(problem, work)) {
    state.draws.names = problem.space.names();
  }

  void sample() {
    MethodRun lent{problem,
                   located_target(problem, location),
                   LastStage::kSampling,
                   work,
                   location,
                   state,
                   events,
                   [] {},
                   [](const std::vector<Warning>& /*warnings*/) {}};
    implementation_of(problem.settings.sampler.method).sample(lent);
  }

  [[nodiscard]] bool told(const char* words) const {
    return std::ranges::any_of(
        events, [&](const std::string& event) { return event.find(words) != std::string::npos; });
  }

  Problem problem;
  Location location;
  MethodState state;
  std::vector<std::string> events;
};

void narrow(Proposal& proposal, double factor) {
  for (Component& component : proposal.mixture) {
    for (double& entry : component.scale.entries) entry *= factor;
  }
}

}  // namespace

TEST_CASE("a proposal that warm-up fits anew meets the far screen before any draw is kept") {
  MethodBench bench(hard_problem(
      R"({"noise": 0.3, "growth": 1, "skew": 0})",
      R"("blocks": {"rule": "mc"}, "audit": false, "sampler": {"draws": 200, "proposal": "independence"},)"));
  // So the race's far screen sees only quiet states, and warm-up must widen the proposal.
  narrow(bench.location.pilot.proposal, 0.1);
  for (Vector& position : bench.location.pilot.positions)
    position[0] = std::lerp(1, position[0], 0.1);
  bench.location.outcome = PilotOutcome::kUnconverged;
  bench.sample();
  const ScreenReport* last = final_screen(*bench.state.selection);
  REQUIRE(last != nullptr);
  const std::vector<ScreenReport>& screened = bench.state.selection->screened;
  CHECK(std::ranges::any_of(screened, [](const ScreenReport& report) {
    return report.reason.starts_with("under the final proposal");
  }));
  // The last blocks met the proposal of the kept draws: in the race, or again after warm-up.
  const bool met_in_race =
      pack(bench.state.ensemble->proposal.mixture) == pack(bench.location.pilot.proposal.mixture);
  CHECK(last->far.has_value());
  CHECK(std::ranges::count(screened, last->candidate, &ScreenReport::candidate) ==
        (met_in_race ? 1 : 2));
  CHECK(bench.told("the final proposal went beyond"));
}

TEST_CASE("blocks that the far screen lets through in the end carry a warning") {
  // Without the correction, this noise adds several percent to the variance, yet holds no chain.
  MethodBench bench(hard_problem(R"({"noise": 0.6, "growth": 0.3, "skew": 0})",
                                 R"("sampler": {"method": "uncorrected"},)"));
  const SelectionTask task = selection_task(
      bench.problem, located_target(bench.problem, bench.location), bench.location.pilot);
  Selection selection{.selected = {{"mc"}, 2}};
  Judge judge(task, selection, bench.work);
  size_t refusals = 0;
  while (refusals < 20 && !judge.screen_nominee(selection.selected, 0)) ++refusals;
  CHECK(refusals >= SelectionPolicy::kMostVarianceRefusals);
  REQUIRE(selection.screened.back().feasible);
  const std::vector<Warning> warnings = selection_warnings(selection);
  REQUIRE(warnings.size() == 1);
  CHECK(warnings.front().code == "far-screen-failed");
}

TEST_CASE("a higher target never drops delivered draws for the sake of speed") {
  const auto extend = [](bool delivered) {
    MethodBench bench(hard_problem(
        R"({"noise": 0.1})",
        R"("blocks": {"rule": "mc", "K": 4, "B": 1}, "audit": false, "sampler": {"target_ess": 100, "max_draws": 6000},)"));
    bench.sample();
    const ChainDraws earlier = bench.state.draws.chains.front();
    REQUIRE(bench.state.delivered);
    bench.state.delivered = delivered;
    narrow(bench.state.ensemble->proposal, 0.3);
    bench.state.ensemble->proposal.step /= 10;
    bench.problem.settings.sampler.target_ess = 1e5;
    bench.sample();
    const Vector& values = bench.state.draws.chains.front().values;
    return std::equal(earlier.values.begin(), earlier.values.end(), values.begin());
  };
  CHECK(extend(true));
  CHECK(!extend(false));
}

}  // namespace scbd::test
