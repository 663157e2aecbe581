#include "common/score.hpp"

#include <algorithm>

namespace scbd::plugins {

double Score::mean_kernel(const double* point, size_t stride, const PointSet& rows) const {
  const double weight = 1;
  return kernel_.sum({point, 1, stride, &weight}, rows) / static_cast<double>(data_.row_count());
}

void Score::data_terms(const PointSet& points, double* values) const {
  for (size_t i = 0; i < points.count; ++i) {
    values[i] = mean_kernel(points.values + i, points.stride, data_.points());
    for (size_t j = 0; j < kernel_.dimension; ++j) {
      values[i] += 0 * points.values[j * points.stride + i];  // NaN for an infinite coordinate.
    }
  }
}

double Score::self_sum(const PointSet& points, Workspace& /*workspace*/) const {
  // By symmetry, each strip meets itself once and the later points twice.
  constexpr size_t kStrip = 32;
  double total = 0;
  for (size_t first = 0; first < points.count; first += kStrip) {
    const size_t end = std::min(first + kStrip, points.count);
    const PointSet strip = points.part(first, end - first);
    total +=
        kernel_.sum(strip, strip) + 2 * kernel_.sum(strip, points.part(end, points.count - end));
  }
  return total;
}

}  // namespace scbd::plugins
