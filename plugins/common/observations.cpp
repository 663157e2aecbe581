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

constexpr double kRounding = 1e-12;  // Some thousands of units in the last place.

// A difference that should be 0 leaves a residue, which is small only beside the other values. But
// tiny values that fill most rows and seldom repeat are data in a large unit, beside an outlier.
double largest_residue(const std::vector<double>& values, const std::vector<double>& distinct) {
  const double residue = kRounding * std::min(std::max(-distinct.front(), distinct.back()), 1.0);
  const auto is_tiny = [&](double value) { return std::abs(value) <= residue; };
  const auto rows = std::ranges::count_if(values, is_tiny);
  const bool are_data =
      2 * rows > std::ssize(values) && 2 * std::ranges::count_if(distinct, is_tiny) > rows;
  return are_data ? 0 : residue;
}

}  // namespace

sdk::Column without_rounding(sdk::Column column) {
  std::vector<double> sorted = column.values;
  std::sort(sorted.begin(), sorted.end());
  sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
  const double residue = largest_residue(column.values, sorted);
  std::vector<double> firsts;  // Of each run of ties.
  for (const double value : sorted) {
    if (firsts.empty() ||
        value - firsts.back() > std::max(kRounding * std::abs(value), 2 * residue)) {
      firsts.push_back(value);
    }
  }
  // So many different values are measurements with a large offset, and no accident of rounding.
  constexpr size_t kManyValues = 16;
  if (firsts.size() == 1 && sorted.size() > kManyValues) {
    return column;
  }
  for (double& value : column.values) {
    value = *(std::ranges::upper_bound(firsts, value) - 1);
  }
  return column;
}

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

uint64_t Observations::unequal_pairs() const {
  uint64_t pairs = 0;
  for (size_t i = 0; i < points().count; ++i) {
    pairs += static_cast<uint64_t>(counts_[i] * cumulative_[i]);
  }
  return pairs;
}

double Observations::distance_quantile(double share) const {
  const auto below = static_cast<uint64_t>(share * static_cast<double>(unequal_pairs()));
  return points().count == 1 ? 0 : gap_of_rank(points(), cumulative_, below + 1);
}

double Observations::median_distance() const {
  const PointSet all = points();
  if (all.count == 1) {
    return 0;
  }
  if (dimension_ == 1) {
    const uint64_t pairs = unequal_pairs();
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
