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

double sorted_quantile(std::span<const double> sorted, double share) {
  const auto place = static_cast<size_t>(share * static_cast<double>(sorted.size()));
  return sorted[std::min(place, sorted.size() - 1)];
}

double mid_rank(std::span<const double> sorted, double x) {
  const auto [first, last] = std::equal_range(sorted.begin(), sorted.end(), x);
  return static_cast<double>((first - sorted.begin()) + (last - sorted.begin())) /
         static_cast<double>(2 * sorted.size());
}

}  // namespace scbd
