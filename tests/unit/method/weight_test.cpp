#include "weight/weight.hpp"

#include <doctest/doctest.h>

#include <cmath>

#include "locate/families.hpp"
#include "problems.hpp"
#include "weight/block_estimator.hpp"
#include "weight/trials.hpp"

namespace scbd::test {

TEST_CASE("the Gaussian identity: E Z = exp(-beta loss), with negative weights among them") {
  constexpr double kBeta = 3;
  constexpr double kLoss = 0.4;
  constexpr double kTau2 = 1.5;
  constexpr size_t kRepeats = 60'000;
  for (const size_t count : {2, 3, 5, 8}) {
    CAPTURE(count);
    Random random(Stream(count, Purpose::kCheck));
    Vector estimates(count);
    Vector ratios;
    size_t negatives = 0;
    while (ratios.size() < kRepeats) {
      for (double& estimate : estimates) {
        estimate = kLoss + std::sqrt(kTau2 * static_cast<double>(count)) / kBeta * random.normal();
      }
      const SignedLog weight = signed_weight(block_moments(estimates), count, kBeta, true);
      ratios.push_back(weight.sign * std::exp(weight.log_abs + kBeta * kLoss));
      negatives += weight.sign < 0 ? 1 : 0;
    }
    const BlockMoments moments = block_moments(ratios);
    CHECK(negatives > 0);
    CHECK(std::abs(moments.mean - 1) < 4 * std::sqrt(moments.variance / kRepeats));
  }
}

namespace {

std::vector<BlockDesign> every_design(const Target& target) {
  std::vector<BlockDesign> designs =
      block_families(target, {.widenings = {1, 2}, .tents = {false, true}});
  for (BlockDesign& design : designs) design.size = next_block_size(target, design, 3);
  return designs;
}

}  // namespace

TEST_CASE("every rule, input map and estimator is unbiased, whatever the offset") {
  const Problem problem = make_problem(read_run_file(source_path("examples/gandk.json")), {});
  Target target = plain_target(problem);
  target.offset = -0.9;
  Bench bench;
  const std::vector<Vector> states{{0.5, 0.3}};
  const double exact = reference_losses(target, states, bench.work).front();
  const std::vector<BlockDesign> designs = every_design(target);
  CHECK(designs.size() == 4 * 2 * 2 * 2);
  for (size_t i = 0; i < designs.size(); ++i) {
    const Candidate candidate{designs[i], 10};
    CAPTURE(describe(candidate));
    const Tally tally =
        tally_states(target, candidate, states, 1000, Stream(i, Purpose::kCheck), bench.work)
            .front();
    CHECK(std::abs(tally.mean_loss() - exact) < 4 * std::sqrt(tally.variance_sum) / tally.repeats);
  }
}

TEST_CASE("a block's estimate depends on its address alone") {
  const Problem problem = make_problem(read_run_file(source_path("examples/gandk.json")), {});
  const Target target = plain_target(problem);
  const Vector theta = problem.space.theta(Vector{0.2, 0.1});
  const Stream stream(1, Purpose::kCheck);
  Executor executor(3);
  Cost cost;
  LossSession session = target.loss.open(cost);
  for (const BlockDesign& design : every_design(target)) {
    CAPTURE(describe({design, 1}));
    const BlockPlan plan(target, design);
    Vector together(7);
    REQUIRE(BlockEstimator(target, plan, 7).estimate(session, theta, stream, 0, together));

    BlockEstimator spread(target, plan, 5);
    spread.spread_over(executor);
    Vector pair(2);
    REQUIRE(spread.estimate(session, theta, stream, 2, pair));
    REQUIRE(spread.estimate(session, theta, stream, 5, pair));
    CHECK(pair == Vector{together[5], together[6]});
    REQUIRE(spread.estimate(session, theta, stream, std::vector<uint64_t>{6, 1}, pair));
    CHECK(pair == Vector{together[6], together[1]});
  }
}

}  // namespace scbd::test
