// The columns that a simulator is given, and the kernel kappa that says which rows are alike.
#pragma once

#include <scbd/cpp/assumptions.hpp>
#include <scbd/cpp/context.hpp>
#include <span>
#include <utility>
#include <vector>

#include "common/point_cloud.hpp"

namespace scbd::plugins {

class Covariates {
 public:
  Covariates() = default;

  // `given` is the option `covariate_bandwidth`: none, one for all, or one a column.
  Covariates(std::vector<sdk::Column> columns, const std::vector<double>& given);

  [[nodiscard]] bool empty() const { return columns_.empty(); }
  [[nodiscard]] const std::vector<sdk::Column>& columns() const { return columns_; }
  [[nodiscard]] const std::vector<double>& bandwidths() const { return bandwidths_; }

  // One point for each row of the table; kappa is the Gaussian kernel of unit bandwidth on them.
  // If any bandwidth is 0, the first axis is one of groups (see kGroupGap).
  [[nodiscard]] const PointCloud& coordinates() const { return coordinates_; }
  [[nodiscard]] bool has_groups() const { return has_groups_; }

  // For each row i, the sum over j of kappa_ij weights_j.
  [[nodiscard]] std::vector<double> kernel_sums(std::span<const double> weights) const;

  // Rows of the table for one set of points: each is uniform on its own, and together they are
  // evenly spaced in the order of the covariates. `shuffled` deals them out at random.
  void spread(uint64_t seed, bool shuffled, std::span<double> rows) const;

  // Pairs of rows within one bandwidth of each other, among at most 1,000 rows.
  [[nodiscard]] std::vector<std::pair<size_t, size_t>> neighbours() const;

  // Notes default bandwidths.
  void explain(sdk::Assumptions& assumed) const;

 private:
  std::vector<sdk::Column> columns_;
  std::vector<double> bandwidths_;
  PointCloud coordinates_;
  bool has_groups_ = false;
  bool is_default_ = false;
  std::vector<size_t> order_;
};

}  // namespace scbd::plugins
