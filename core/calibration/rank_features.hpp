// The features by which the check of fit compares data with simulations.
#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "calibration/covariate_groups.hpp"
#include "calibration/rank_table.hpp"

namespace scbd {

// Legendre polynomials of each output's rank among the observed and simulated rows of its group,
// as in Neyman's smooth test; their products across outputs, and with the covariates' ranks. Ranks
// are free of units and of heavy tails, and treat observed and simulated rows alike.
class RankFeatures {
 public:
  // The features outnumber the model's `parameter_count`. All arguments must outlive this.
  RankFeatures(const RowLayout& layout, const Matrix& simulated, const CovariateGroups& groups,
               size_t parameter_count);

  [[nodiscard]] size_t count() const { return terms_.size(); }

  // Whether a row is one of those from which the ranks were made. A new one is ranked as if it had
  // joined them, so that its rank has the same law.
  enum class Membership : uint8_t { kRanked, kNew };

  // Gives the features of a row that did not fail, less their mean in its group.
  class Evaluator {
   public:
    explicit Evaluator(const RankFeatures& features, Membership membership = Membership::kRanked);
    // Valid until the next call.
    std::span<const double> operator()(std::span<const double> row);

   private:
    [[nodiscard]] double rank_in(const RankTable& table, double value) const;

    const RankFeatures& features_;
    Membership membership_;
    Vector factors_;
    Vector values_;
  };

 private:
  void choose_terms(size_t row_count, size_t parameter_count);
  void rank_covariates(const RowLayout& layout);

  const CovariateGroups& groups_;
  std::vector<size_t> outputs_;  // Those that are compared.
  size_t covariate_count_ = 0;
  size_t degree_ = 0;
  // Each feature is the product of two factors. With D = degree_ + 1, factor D c + k is the
  // polynomial of degree k in column c; the covariates follow the outputs.
  std::vector<std::pair<size_t, size_t>> terms_;
  std::vector<RankTable> ranks_;  // By group, then by output.
  Matrix covariate_ranks_;        // By group.
  Matrix group_means_;
};

}  // namespace scbd
