#include <doctest/doctest.h>

#include "problems.hpp"
#include "support/bundled.hpp"
#include "weight/target.hpp"

namespace scbd::test {

TEST_CASE("a journal of one table's results answers no task about another table or loss") {
  const auto target_of = [](const Numbers& cells, const std::string& options) {
    const LossRequest request{.name = "mmd",
                              .options = options,
                              .simulator = "normal",
                              .table = table_of({{"y", cells}})};
    return Target{.loss = Loss(bundled(), request), .beta = 1};
  };
  Bench bench;
  const auto answer = [&](const Target& target, double fresh) {
    return bench.work.map(target.fingerprint("task"), 1,
                          [&](size_t, Cost&) { return Numbers{fresh}; })[0][0];
  };
  bench.work.keep_journal([] {});
  answer(target_of({1, 2, 4}, R"({"bandwidth": 1})"), 1);
  bench.work.replay(Journal(bench.work.journal()));

  CHECK(answer(target_of({1, 2, 4}, R"({"bandwidth": 1})"), 2) == 1);
  CHECK(answer(target_of({1, 2, 5}, R"({"bandwidth": 1})"), 3) == 3);
  CHECK(answer(target_of({1, 2, 4}, R"({"bandwidth": 2})"), 4) == 4);
}

}  // namespace scbd::test
