#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "support/bundled.hpp"

namespace scbd::test {
namespace {

// Answers each point with its own inputs, as soon as it has read them.
std::string echo(const std::string& other_options) {
  return R"({"parameters": ["a"], "command": ["sh", "-c",
    "while read n a; do for i in $(seq $n); do read -r x; echo $x; done; echo end; done"], )" +
         other_options + "}";
}

TEST_CASE("every digit of the inputs crosses both pipes, in a batch that fits neither") {
  const Simulator simulator("command",
                            echo(R"("randomness": "normal", "inputs": 3, "outputs": 3)"));
  CHECK(simulator.info().normal_inputs);
  Points points(simulator.info(), 5001, 1);
  const std::vector<Numbers> outputs = simulator.simulate({0}, points);
  for (size_t j = 0; j < 3; ++j) {
    CHECK(outputs[j] == Numbers(points.row(j), points.row(j) + points.count()));
  }
}

TEST_CASE("seeds are positive and fit a 32-bit integer") {
  const Simulator simulator("command", echo(R"("randomness": "seed")"));
  Points points(simulator.info(), 200, 1);
  points.seeds()[0] = 0;
  points.seeds()[1] = UINT64_MAX;
  Numbers seeds = simulator.simulate({0}, points).front();
  std::sort(seeds.begin(), seeds.end());
  CHECK(seeds.front() >= 1);
  CHECK(seeds.back() <= INT32_MAX);
  CHECK(std::adjacent_find(seeds.begin(), seeds.end()) == seeds.end());
}

}  // namespace
}  // namespace scbd::test
