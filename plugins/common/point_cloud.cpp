#include "common/point_cloud.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

namespace scbd::plugins {

PointCloud PointCloud::select(std::span<const size_t> positions) const {
  PointCloud result;
  result.resize(dimension_, positions.size());
  for (size_t j = 0; j <= dimension_; ++j) {
    std::ranges::transform(positions, result.axis(j), [&](size_t i) { return axis(j)[i]; });
  }
  return result;
}

PointCloud PointCloud::followed_by(const PointCloud& more) const {
  PointCloud result;
  result.resize(dimension_, count_ + more.count_);
  for (size_t j = 0; j <= dimension_; ++j) {
    std::copy_n(more.axis(j), more.count_, std::copy_n(axis(j), count_, result.axis(j)));
  }
  return result;
}

PointCloud PointCloud::merged(size_t compared) const {
  const auto precedes = [&](size_t first, size_t second) {
    for (size_t j = 0; j < compared; ++j) {
      if (axis(j)[first] != axis(j)[second]) {
        return axis(j)[first] < axis(j)[second];
      }
    }
    return false;
  };
  std::vector<size_t> order(count_);
  std::iota(order.begin(), order.end(), size_t{0});
  std::sort(order.begin(), order.end(), precedes);
  std::vector<size_t> distinct;
  std::vector<double> totals;
  for (const size_t i : order) {
    if (distinct.empty() || precedes(distinct.back(), i)) {
      distinct.push_back(i);
      totals.push_back(0);
    }
    totals.back() += weights()[i];
  }
  PointCloud result = select(distinct);
  std::ranges::copy(totals, result.weights());
  return result;
}

PointCloud PointCloud::sample(std::span<const double> sizes, size_t most) const {
  // The chance is min(1, size / unit). Points whose chance is 1 leave more draws for the rest.
  std::vector<double> ascending(sizes.begin(), sizes.end());
  std::sort(ascending.begin(), ascending.end());
  std::vector<double> below(ascending.size());
  std::partial_sum(ascending.begin(), ascending.end(), below.begin());
  double unit = 0;
  for (size_t certain = 0; count_ > most && certain < most; ++certain) {
    unit = below[count_ - 1 - certain] / static_cast<double>(most - certain);
    if (ascending[count_ - 1 - certain] <= unit) {
      break;
    }
  }
  std::vector<size_t> taken;
  std::vector<double> chances;
  double due = 0.5;
  for (size_t i = 0; i < count_; ++i) {
    const double chance = sizes[i] >= unit ? 1 : sizes[i] / unit;
    due += sizes[i] > 0 ? chance : 0;
    if (due >= 1) {
      due -= 1;
      taken.push_back(i);
      chances.push_back(chance);
    }
  }
  PointCloud result = select(taken);
  for (size_t i = 0; i < taken.size(); ++i) {
    result.weights()[i] /= chances[i];
  }
  return result;
}

}  // namespace scbd::plugins
