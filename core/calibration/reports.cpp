#include "calibration/reports.hpp"

#include <algorithm>
#include <cmath>

namespace scbd {

std::optional<size_t> RobustnessReport::most_sensitive() const {
  std::optional<size_t> worst;
  double largest = 1;
  for (size_t j = 0; j < std::min(shifts.size(), limits.size()); ++j) {
    if (const double excess = std::abs(shifts[j]) / limits[j]; excess > largest) {
      largest = excess;
      worst = j;
    }
  }
  return worst;
}

}  // namespace scbd
