#pragma once

#include <scbd/model.h>

#include <vector>

namespace scbd::plugins {

// The mean of |x - y_i| is slope x + intercepts[c], where c counts the y_i below x and the slope
// is 2 c / n - 1.
struct SortedSample {
  std::vector<double> values;  // Ascending, and padded with infinities to a power of two above n.
  std::vector<double> intercepts;
};

// Writes mean |u^power - y_i| + offset for each input u.
void power_distances(const SortedSample& sample, double power, double offset,
                     const scbd_batch& batch, double* values);

}  // namespace scbd::plugins
