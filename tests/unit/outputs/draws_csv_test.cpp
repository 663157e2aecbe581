#include "store/draws_csv.hpp"

#include <doctest/doctest.h>

#include <algorithm>

#include <bit>
#include <cstring>
#include <limits>

#include "base/errors.hpp"
#include "examples.hpp"

using namespace scbd;

namespace {

std::string csv_of(const SavedRun& run) {
  std::string text;
  write_chain_csv(run.result, run.draws, 0, [&](std::string_view piece) { text += piece; });
  return text;
}

}  // namespace

TEST_CASE("draws survive a write and a read with every bit") {
  SavedRun run = test::example_run({"a", "b"}, 5000);
  ChainDraws& chain = run.draws.chains[0];
  Random random(Stream(2, Purpose::kCheck));
  for (double& value : chain.values) {
    const auto any = std::bit_cast<double>(random.word());
    if (std::isfinite(any)) value = any;
  }
  using Limits = std::numeric_limits<double>;
  const std::vector<double> edges{
      0.0, 1, -0.0, 1, -0.0, 1, -0.0, 1, Limits::denorm_min(), Limits::lowest()};
  std::ranges::copy(edges, chain.values.begin());
  std::fill_n(chain.log_density.begin(), 4, -1);
  chain.signs[3] =
      -1;  // So the first four rows differ in a zero's sign, in nothing, and in sign__.

  const ChainDraws read = parse_chain_csv(csv_of(run), run.draws.names, "chain-1.csv");
  REQUIRE(read.values.size() == chain.values.size());
  CHECK(std::memcmp(read.values.data(), chain.values.data(), 8 * chain.values.size()) == 0);
  CHECK(read.log_density == chain.log_density);
  CHECK(read.signs == chain.signs);
}

TEST_CASE("a draws file that is cut short or edited is refused with its line") {
  const SavedRun run = test::example_run({"a"}, 3);
  const std::string text = csv_of(run);
  const size_t rows = text.find(",a\n") + 3;
  const auto parse = [&](const std::string& edited) {
    return parse_chain_csv(edited, {"a"}, "f.csv");
  };
  for (size_t length = 0; length < text.find("Elapsed"); ++length) {
    CHECK_THROWS_AS(parse(text.substr(0, length)), BadInput);
  }
  const std::string line =
      "line " + std::to_string(1 + std::ranges::count(text.substr(0, rows), '\n'));
  for (const char* row : {"1,1\n", "1,0,2\n", "1,1,x\n", "1,1,nan\n", "1,1,2,3\n"}) {
    CHECK_THROWS_WITH_AS(parse(std::string(text).insert(rows, row)),
                         doctest::Contains(line.c_str()), BadInput);
  }
  CHECK_THROWS_AS(parse_chain_csv(text, {"b"}, "f.csv"), BadInput);
}

TEST_CASE("column names are distinct, and no reader takes one for something else") {
  using Names = std::vector<std::string>;
  CHECK(column_names({"g", "log_sigma1"}) == Names{"g", "log_sigma1"});
  CHECK(column_names({"a b", "a_b", "a.b", "a,\"b\"\n"}) ==
        Names{"a_b_2", "a_b", "a_b_3", "a_b_4"});
  CHECK(column_names({"=SUM(A1)", "+1", "@x", "lp__", "chain", "", "é"}) ==
        Names{"SUM_A1", "x1", "x", "lp_", "chain_", "x_2", "x_3"});
}
