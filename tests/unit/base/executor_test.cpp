#include "base/executor.hpp"

#include <doctest/doctest.h>

#include <numeric>

#include "base/errors.hpp"

namespace scbd {
namespace {

TEST_CASE("each task gets its slices in order, until it is complete") {
  for (const size_t threads : {1, 2, 5}) {
    const auto results = Executor(threads).map_in_slices(7, [](size_t index, TaskResult& result) {
      result.values.push_back(static_cast<double>(result.values.size()));
      return result.values.size() > 100 * index;
    });
    REQUIRE(results.size() == 7);
    for (size_t index = 0; index < results.size(); ++index) {
      std::vector<double> expected(100 * index + 1);
      std::iota(expected.begin(), expected.end(), 0.0);
      CHECK(results[index].values == expected);
    }
  }
}

TEST_CASE("the failure of the lowest task is thrown, though another comes first") {
  const Executor::Slice slice = [](size_t index, TaskResult& result) {
    result.values.push_back(0);
    if (index == 3 || (index == 1 && result.values.size() == 50)) {
      throw RunFailed("task " + std::to_string(index));
    }
    return result.values.size() == 100;
  };
  for (const size_t threads : {1, 2, 5}) {
    CHECK_THROWS_WITH(Executor(threads).map_in_slices(4, slice), "task 1");
  }
}

}  // namespace
}  // namespace scbd
