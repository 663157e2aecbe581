#include "base/sorting.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/random.hpp"

namespace scbd {
namespace {

TEST_CASE("values are sorted, however they tie, crowd or spread") {
  Random random(Stream(1, Purpose::kCheck));
  for (const size_t count : {0, 1, 25, 1000, 70'000}) {
    for (const double extreme : {0.0, 1e6, 1e308, HUGE_VAL}) {
      std::vector<double> values(count);
      for (double& value : values) value = random.normal();
      for (size_t i = 0; i < count; i += 3) values[i] = std::round(values[i]);
      for (size_t i = 1; i < count; i += 100) values[i] = std::copysign(extreme, values[i]);
      std::vector<double> expected = values;
      std::ranges::sort(expected);
      sort_values(values);
      CHECK(values == expected);
    }
  }
}

}  // namespace
}  // namespace scbd
