// The integrand of `mmd`, `energy` and `whitened-mmd`, on rows with covariates and failures:
//
//   L(z, z') = scale [a a' k(z, z') - a m(z) - a' m(z') - (g(z) - g_n) . (g(z') - g_n) + offset].
//
// A row becomes a point z with the coordinates: its outputs; an axis on which only failures leave
// 0, if there can be any; its covariates; and, for the energy score, its distance from the centre.
// k includes the covariates' kernel kappa, and m is its weighted mean over the data. A row with the
// covariates of row i has the weight a = sqrt(n / sum_j kappa_ij), which is 1 without covariates
// and under whitening. Only whitening has g, its mean g_n over the data, and a scale of n / 2 rho.
#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "common/kernel_mean.hpp"
#include "common/observed_table.hpp"
#include "common/score.hpp"
#include "common/whitening.hpp"

namespace scbd::plugins {

struct ScoreKind {
  std::vector<double> bandwidths;  // Of the Gaussian kernel; none for the energy score.
  std::optional<double> ridge;     // Whitens.
};

// Output j of row i is outputs[i * row_step + j * output_step], and sources[i * source_step] is the
// row of the table whose covariates it has.
struct RowView {
  size_t count;
  const double* outputs;
  size_t row_step;
  size_t output_step;
  const double* sources;
  size_t source_step;
};

// Sums over a set of points with weights w. The PointSet's own weights are w a.
struct SetSums {
  PointSet points;
  double weight = 0;                 // Of w.
  double data_terms = 0;             // Of w a m.
  const double* whitened = nullptr;  // Of w g.
};

class RowScore {
 public:
  RowScore(std::shared_ptr<const ObservedTable> table, ScoreKind kind);

  [[nodiscard]] const ObservedTable& table() const { return *table_; }
  [[nodiscard]] const ScoreKind& kind() const { return kind_; }
  [[nodiscard]] const std::optional<Whitening>& whitening() const { return whitening_; }
  [[nodiscard]] double scale() const { return scale_; }

  // The same table under another kernel.
  [[nodiscard]] std::shared_ptr<const RowScore> with_kind(ScoreKind other) const {
    return std::make_shared<RowScore>(table_, std::move(other));
  }

  // With no covariates and no failures, a row's outputs serve as its point for k and m.
  [[nodiscard]] bool needs_embedding() const {
    return table_->may_fail() || !table_->covariates().empty();
  }

  // The score of the outputs alone. There is none with covariates.
  [[nodiscard]] const Score& unconditional() const { return *unconditional_; }

  [[nodiscard]] const PairKernel& kernel() const { return kernel_; }

  // A positive-definite kernel that gives the same loss, up to a constant.
  [[nodiscard]] const PairKernel& feature_kernel() const { return feature_kernel_; }

  // The distinct rows, with weights a times their counts.
  [[nodiscard]] const PointCloud& data() const { return data_; }

  [[nodiscard]] RowView view_of(const double* rows, size_t count) const;
  [[nodiscard]] size_t point_dimension() const { return point_dimension_; }

  // Writes the points, with weights a, to `cloud` from position `first` on.
  void embed(const RowView& rows, PointCloud& cloud, size_t first) const;

  // m at each point, as in Score::data_terms.
  void data_terms(const PointSet& points, double* values) const;

  // The sum of w w' L over all pairs of the two sets, over `pair_count`.
  [[nodiscard]] double cross_mean(const SetSums& first, const SetSums& second,
                                  double pair_count) const {
    return with_pair_sum(kernel_.sum(first.points, second.points), first, second, pair_count);
  }

  // The same, given the sum of w w' a a' k.
  [[nodiscard]] double with_pair_sum(double pair_sum, const SetSums& first, const SetSums& second,
                                     double pair_count) const;

  // The loss of the data's own rows. It may take time in n^2, and is found when first asked for.
  [[nodiscard]] double least_loss() const;

 private:
  void choose_kernels(const Observations& outputs);
  void prepare_unconditional(Observations outputs);
  void prepare_conditional(const PointCloud& rows);

  std::shared_ptr<const ObservedTable> table_;
  ScoreKind kind_;
  PairKernel kernel_;
  PairKernel feature_kernel_;
  size_t point_dimension_ = 0;
  std::vector<double> centre_;  // Each column's median: where failures lie among the outputs.
  double failure_distance_ = kGroupGap;
  std::vector<double> row_weights_;  // a; empty when all are 1.
  PointCloud data_;
  std::unique_ptr<const Score> unconditional_;
  std::optional<KernelMean> conditional_;
  std::optional<Whitening> whitening_;
  double failure_term_ = 0;  // m of a failure, without covariates.
  double term_shift_ = 0;    // m less the mean of k over the data.
  double offset_ = 0;
  double scale_ = 1;
  mutable std::once_flag least_loss_found_;
  mutable double least_loss_ = 0;
};

}  // namespace scbd::plugins
