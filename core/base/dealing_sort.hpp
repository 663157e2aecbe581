// For source files only, since it includes Boost.
#pragma once

#include <algorithm>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace scbd {

// Into rising order of `value_of`, which may not be NaN. While the items fit in a cache, dealing
// them into equal cells first saves most comparisons.
template <class Item, class Value>
void dealing_sort(std::span<Item> items, Value value_of) {
  constexpr size_t kMostDealt = 1 << 16;
  constexpr size_t kCrowdedCell = 24;
  const auto compare_all = [&](Item* first, size_t count) {
    boost::sort::pdqsort_branchless(first, first + count, [&](const Item& a, const Item& b) {
      return value_of(a) < value_of(b);
    });
  };
  const size_t cells = items.size();
  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;
  for (const Item& item : items) {
    lowest = std::min(lowest, value_of(item));
    highest = std::max(highest, value_of(item));
  }
  const double scale = (static_cast<double>(cells) - 1) / (highest - lowest);
  if (cells <= kCrowdedCell || cells > kMostDealt || !std::isnormal(scale)) {
    return compare_all(items.data(), cells);
  }
  const auto cell_of = [&](const Item& item) {
    return static_cast<uint32_t>((value_of(item) - lowest) * scale);
  };
  std::vector<uint32_t> starts(cells + 1);
  for (const Item& item : items) ++starts[cell_of(item)];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Item> dealt(cells);
  for (const Item& item : items) dealt[--starts[cell_of(item)]] = item;
  for (size_t cell = 0; cell < cells; ++cell) {
    const size_t count = starts[cell + 1] - starts[cell];
    if (count > kCrowdedCell) compare_all(&dealt[starts[cell]], count);
  }
  for (size_t i = 0; i < cells; ++i) {
    size_t place = i;
    for (; place > 0 && value_of(dealt[i]) < value_of(items[place - 1]); --place) {
      items[place] = items[place - 1];
    }
    items[place] = dealt[i];
  }
}

}  // namespace scbd
