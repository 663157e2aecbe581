#include "base/sorting.hpp"

#include "base/dealing_sort.hpp"

namespace scbd {

void sort_values(std::span<double> values) {
  dealing_sort(values, [](double value) { return value; });
}

}  // namespace scbd
