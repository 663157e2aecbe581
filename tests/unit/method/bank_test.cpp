#include "simulations/bank.hpp"

#include <doctest/doctest.h>

#include <cmath>

#include "problems.hpp"
#include "simulations/stored.hpp"

namespace scbd::test {

TEST_CASE("the bank keeps each row beside its theta, counts it, and ignores the threads") {
  const Problem problem = make_problem(parse_run_file(R"({"seed": 1,
      "loss": {"name": "learned-likelihood", "data": "gandk.csv", "simulator": {"name": "normal"}},
      "prior": {"*": {"family": "uniform", "lower": 0, "upper": 100}}})",
                                                      source_path("examples/data")),
                                       {});
  const Stream stream(1, Purpose::kCheck);
  Random random(stream);
  std::vector<PlannedBatch> plan;
  for (size_t b = 0; b < 300; ++b) {
    const Vector state{0.3 * static_cast<double>(b + 1), 0.01};
    plan.push_back(plan_batch(problem, problem.space.position(state), 0, 1 + b % 3, random));
  }
  Bench bench;
  const BankRound round = simulate_round(problem, plan, stream, bench.work);
  CHECK(bench.work.budget().spent() == 600);

  Batches batches;
  append_batches(round, batches);
  const RowTable table = simulations_table(problem, batches);
  REQUIRE(table.values.size() == 3 * rows_in(batches));
  double squares = 0;
  for (size_t i = 0; i < table.values.size(); i += 3) {
    squares += std::pow((table.values[i + 2] - table.values[i]) / table.values[i + 1], 2) / 600;
  }
  CHECK(std::abs(squares - 1) < 4 * std::sqrt(2.0 / 600));

  Executor threads(3);
  Work shared(threads, bench.observer);
  CHECK(simulate_round(problem, plan, stream, shared).cells == round.cells);
}

TEST_CASE("replicates of a series are parted, and a longer series stays whole") {
  constexpr size_t kLength = 20;
  for (const bool restarts : {true, false}) {
    Random random(Stream(2, Purpose::kCheck));
    BankRound round{1, 1};
    for (size_t b = 0; b < 50; ++b) {
      double walk = 0;
      for (size_t i = 0; i < 3 * kLength; ++i) {
        if (restarts && i % kLength == 0) walk = 0;
        round.cells.push_back(walk += random.normal());
      }
      round.positions.push_back({static_cast<double>(b)});
      round.ends.push_back(round.cells.size());
      round.groups.push_back(0);
      round.possible.push_back(1);
    }
    const Vector cells = round.cells;
    part_replicates(kLength, round);
    CHECK(round.cells == cells);
    REQUIRE(round.ends.size() == (restarts ? 150 : 50));
    CHECK(round.ends[1] == (restarts ? 2 : 6) * kLength);
    CHECK(round.positions[1][0] == (restarts ? 0 : 1));
  }
}

}  // namespace scbd::test
