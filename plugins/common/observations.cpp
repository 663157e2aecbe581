#include "common/observations.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace scbd::plugins {
namespace {

// The gap of this rank (from 1) among all pairs of rows that differ. Counting the pairs within a
// given gap takes one pass, and positive doubles are ordered as their bits, so bisect on those.
double gap_of_rank(const PointSet& points, const std::vector<double>& cumulative, uint64_t rank) {
  const double* y = points.values;
  uint64_t too_small = 0;
  auto enough = std::bit_cast<uint64_t>(y[points.count - 1] - y[0]);
  while (enough - too_small > 1) {
    const uint64_t middle = std::midpoint(too_small, enough);
    const auto gap = std::bit_cast<double>(middle);
    uint64_t pairs = 0;
    for (size_t low = 0, high = 0; high < points.count; ++high) {
      while (y[high] - y[low] > gap) {
        ++low;
      }
      pairs += static_cast<uint64_t>(points.weights[high] * (cumulative[high] - cumulative[low]));
    }
    (pairs >= rank ? enough : too_small) = middle;
  }
  return std::bit_cast<double>(enough);
}

}  // namespace

Observations::Observations(const std::vector<sdk::Column>& columns)
    : dimension_(columns.size()), row_count_(columns.front().values.size()) {
  const auto precedes = [&](size_t first, size_t second) {
    for (const sdk::Column& column : columns) {
      if (column.values[first] != column.values[second]) {
        return column.values[first] < column.values[second];
      }
    }
    return false;
  };
  std::vector<size_t> order(row_count_);
  std::iota(order.begin(), order.end(), size_t{0});
  std::sort(order.begin(), order.end(), precedes);

  std::vector<size_t> distinct;
  for (const size_t row : order) {
    if (distinct.empty() || precedes(distinct.back(), row)) {
      distinct.push_back(row);
      counts_.push_back(0);
    }
    counts_.back() += 1;
  }
  cumulative_.resize(counts_.size() + 1);
  std::partial_sum(counts_.begin(), counts_.end(), cumulative_.begin() + 1);
  counts_.resize(counts_.size() + SCBD_LANES);
  for (const sdk::Column& column : columns) {
    for (const size_t row : distinct) {
      values_.push_back(column.values[row]);
    }
    values_.resize(values_.size() + SCBD_LANES);
  }
}

size_t Observations::position_at(double share) const {
  const double row = std::round(share * static_cast<double>(row_count_ - 1));
  return static_cast<size_t>(std::ranges::upper_bound(cumulative_, row) - cumulative_.begin()) - 1;
}

PointSet Observations::between(double lower, double upper) const {
  const PointSet all = points();
  const double* first = std::lower_bound(all.values, all.values + all.count, lower);
  const double* last = std::upper_bound(first, all.values + all.count, upper);
  return all.part(static_cast<size_t>(first - all.values), static_cast<size_t>(last - first));
}

double Observations::distance(size_t first, size_t second) const {
  double squares = 0;
  for (size_t row = 0; row < values_.size(); row += counts_.size()) {
    const double gap = values_[row + first] - values_[row + second];
    squares += gap * gap;
  }
  return std::sqrt(squares);
}

double Observations::median_distance() const {
  const PointSet all = points();
  if (all.count == 1) {
    return 0;
  }
  if (dimension_ == 1) {
    uint64_t pairs = 0;
    for (size_t i = 0; i < all.count; ++i) {
      pairs += static_cast<uint64_t>(counts_[i] * cumulative_[i]);
    }
    return std::midpoint(gap_of_rank(all, cumulative_, (pairs + 1) / 2),
                         gap_of_rank(all, cumulative_, pairs / 2 + 1));
  }
  // The first and the last row are among these, and they differ.
  const size_t taken = std::min<size_t>(row_count_, 1000);
  std::vector<size_t> positions;
  std::vector<double> distances;
  for (size_t i = 0; i < taken; ++i) {
    const size_t position = position_at(static_cast<double>(i) / static_cast<double>(taken - 1));
    for (const size_t earlier : positions) {
      if (earlier != position) {
        distances.push_back(distance(earlier, position));
      }
    }
    positions.push_back(position);
  }
  const auto upper = distances.begin() + std::ssize(distances) / 2;
  std::nth_element(distances.begin(), upper, distances.end());
  return distances.size() % 2 == 1
             ? *upper
             : std::midpoint(*std::max_element(distances.begin(), upper), *upper);
}

}  // namespace scbd::plugins
