// What a method with a density finds beside its draws.
#pragma once

#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "analysis/summary.hpp"
#include "base/finding.hpp"

namespace scbd {

// What a likelihood with outliers in it found of them.
struct OutlierReport {
  static constexpr double kFew = 1.0 / 6;  // A larger share is a misfit.

  bool evident = false;
  double bayes_factor = 1;
  double mean_share = 0;
  std::array<double, kQuantileLevels.size()> share_quantiles{};
  std::vector<double> chances;  // For each row that the loss read.
  double misfit_share = 0;      // As in OutlierEvidence. It is not in result.json.
};

// How well the fit predicts each row from the others.
struct LooReport {
  std::vector<double> log_densities;  // For each row.
  uint64_t unreliable_rows = 0;       // Their Pareto k is over 0.7.
  double learning_error = 0;          // About how far a learned density lowers their sum.
  // Fits compare only if these agree.
  std::string rows_hash;
  uint64_t continuous_cells = 0;
  uint64_t special_cells = 0;
};

struct GroupReport {
  std::string label;
  uint64_t rows = 0;
  double p_value = NAN;  // Of the check of fit.
  double outlier_share = 0;
  // These are not in result.json.
  double least_outlier_share = 0;  // Its lower quartile.
  bool leaves_simulations = false;
  std::string failure{};

  std::optional<Finding> finding{};  // The worst. Absent when the group passed.
};

struct GroupsReport {
  std::string column;
  bool pooled = false;
  std::vector<std::string> varying;
  std::vector<GroupReport> members;

  // The last of a result's names are each varying parameter's, group after group.
  [[nodiscard]] size_t name_count() const { return varying.size() * members.size(); }
};

}  // namespace scbd
