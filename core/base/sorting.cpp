#include "base/sorting.hpp"

#include <cmath>

#include "base/dealing_sort.hpp"

namespace scbd {

void sort_values(std::span<double> values) {
  dealing_sort(values, [](double value) { return value; });
}

std::vector<double> centred_ranks(std::vector<double> values) {
  for (double& value : values) value = std::isnan(value) ? -HUGE_VAL : value;
  std::vector<double> sorted = values;
  sort_values(sorted);
  for (double& value : values) {
    const auto [first, last] = std::equal_range(sorted.begin(), sorted.end(), value);
    value = static_cast<double>((first - sorted.begin()) - (sorted.end() - last));
  }
  return values;
}

}  // namespace scbd
