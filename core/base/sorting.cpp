#include "base/sorting.hpp"

#include <boost/sort/pdqsort/pdqsort.hpp>

namespace scbd {

void sort_values(std::span<double> values) {
  boost::sort::pdqsort_branchless(values.data(), values.data() + values.size());
}

}  // namespace scbd
