// The user's data, as a kernel score needs them.
#pragma once

#include <scbd/cpp/context.hpp>
#include <vector>

#include "common/pair_kernels.hpp"

namespace scbd::plugins {

// The column with values that differ only by rounding made equal, as 0.1 + 0.2 and 0.3 do.
sdk::Column without_rounding(sdk::Column column);

// The distinct rows in lexicographic order, each weighted by how often it occurs. So ties cost
// nothing, and no result depends on the order of the table.
class Observations {
 public:
  explicit Observations(const std::vector<sdk::Column>& columns);

  [[nodiscard]] size_t dimension() const { return dimension_; }
  [[nodiscard]] size_t row_count() const { return row_count_; }
  [[nodiscard]] PointSet points() const {
    return {values_.data(), counts_.size() - SCBD_LANES, counts_.size(), counts_.data()};
  }

  // The point at this share of the rows, in their order. On the line it is a quantile.
  [[nodiscard]] size_t position_at(double share) const;
  [[nodiscard]] double quantile(double share) const { return values_[position_at(share)]; }

  // On the line: the points from `lower` to `upper`.
  [[nodiscard]] PointSet between(double lower, double upper) const;

  // The Euclidean distance between two points.
  [[nodiscard]] double distance(size_t first, size_t second) const;

  // On the line: this quantile of the non-zero distances between rows, or 0 when all are equal.
  [[nodiscard]] double distance_quantile(double share) const;

  // The median of the non-zero distances between rows, or 0 when all rows are equal. It is exact on
  // the line; in more dimensions it is that of at most 1,000 rows, evenly spaced in their order.
  [[nodiscard]] double median_distance() const;

 private:
  [[nodiscard]] uint64_t unequal_pairs() const;

  size_t dimension_;
  size_t row_count_;
  std::vector<double> values_;
  std::vector<double> counts_;      // Padded with zeros.
  std::vector<double> cumulative_;  // The rows before each point, then all rows.
};

}  // namespace scbd::plugins
