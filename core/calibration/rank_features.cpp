#include "calibration/rank_features.hpp"

#include <algorithm>
#include <cmath>

#include "base/sorting.hpp"

namespace scbd {
namespace {

constexpr size_t kMostRankedOutputs = 24;
constexpr size_t kMostRankedCovariates = 4;

// Of degrees 0, 1, ... at 2 rank - 1, by Bonnet's recurrence.
void legendre_values(double rank, std::span<double> values) {
  const double x = 2 * rank - 1;
  values[0] = 1;
  values[1] = x;
  for (size_t k = 1; k + 1 < values.size(); ++k) {
    const auto order = static_cast<double>(k);
    const double ratio = order / (order + 1);
    values[k + 1] = (1 + ratio) * x * values[k] - ratio * values[k - 1];
  }
}

}  // namespace

RankFeatures::RankFeatures(const RowLayout& layout, const Matrix& simulated,
                           const CovariateGroups& groups, size_t parameter_count)
    : groups_(groups), covariate_count_(std::min(layout.covariate_count, kMostRankedCovariates)) {
  const size_t ranked = std::min(layout.output_count, kMostRankedOutputs);
  for (size_t c = 0; c < ranked; ++c) outputs_.push_back(c * layout.output_count / ranked);
  choose_terms(layout.observed_count(), parameter_count);
  rank_covariates(layout);

  const auto for_each_row = [&](const CovariateGroups::Group& group, const auto& use) {
    for (const uint32_t place : group.observed) use(observed_row(layout, place));
    for (const uint32_t place : group.simulated) use(simulated.row(place));
  };
  for (const CovariateGroups::Group& group : groups.all()) {
    for (const size_t output : outputs_) {
      Vector values;
      for_each_row(group, [&](std::span<const double> row) { values.push_back(row[output]); });
      ranks_.emplace_back(std::move(values));
    }
  }
  group_means_ = Matrix::zero(groups.all().size(), count());
  Evaluator features_of(*this);
  for (size_t g = 0; g < groups.all().size(); ++g) {
    const double share = 1 / static_cast<double>(ranks_[g * ranked].count());
    Vector mean(count());
    for_each_row(groups.all()[g], [&](std::span<const double> row) {
      mean = plus(std::move(mean), share, features_of(row));
    });
    std::ranges::copy(mean, group_means_.row(g).begin());
  }
}

void RankFeatures::choose_terms(size_t row_count, size_t parameter_count) {
  constexpr size_t kHighestDegree = 16;
  const size_t columns = outputs_.size();
  // The fit uses up about one feature a parameter. A few more a column are left to show misfit,
  // since each further one dilutes the test.
  const size_t fitted = (parameter_count + columns - 1) / columns;
  const size_t spare = std::clamp<size_t>(row_count / 10, 2, columns == 1 ? 5 : 3);
  const size_t highest = std::min(fitted + spare, kHighestDegree);
  degree_ = std::max<size_t>(highest, 3);
  const auto add = [&](size_t a, size_t degree_a, size_t b, size_t degree_b) {
    terms_.emplace_back(a * (degree_ + 1) + degree_a, b * (degree_ + 1) + degree_b);
  };
  for (size_t a = 0; a < columns; ++a) {
    for (size_t k = 1; k <= highest; ++k) add(a, k, a, 0);
    // Many columns are paired with their neighbours alone, and a few in their spreads too.
    for (size_t b = a + 1; b < (columns <= 10 ? columns : std::min(a + 2, columns)); ++b) {
      add(a, 1, b, 1);
      if (columns > 3) continue;
      add(a, 1, b, 2);
      add(a, 2, b, 1);
      add(a, 2, b, 2);
    }
    for (size_t c = columns; c < columns + covariate_count_; ++c) {
      add(a, 1, c, 1);
      if (columns > 3) continue;
      add(a, 1, c, 2);
      add(a, 1, c, 3);
      add(a, 2, c, 1);
      add(a, 2, c, 2);
    }
  }
}

void RankFeatures::rank_covariates(const RowLayout& layout) {
  if (covariate_count_ == 0) return;
  const Matrix covariates{layout.covariate_count, layout.covariates};
  covariate_ranks_ = Matrix::zero(groups_.all().size(), covariate_count_);
  for (size_t c = 0; c < covariate_count_; ++c) {
    Vector values = covariates.column(c);
    sort_values(values);
    for (size_t g = 0; g < groups_.all().size(); ++g) {
      const std::vector<uint32_t>& members = groups_.all()[g].observed;
      covariate_ranks_.row(g)[c] = mid_rank(values, covariates.row(members[members.size() / 2])[c]);
    }
  }
}

RankFeatures::Evaluator::Evaluator(const RankFeatures& features, Membership membership)
    : features_(features),
      membership_(membership),
      factors_((features.outputs_.size() + features.covariate_count_) * (features.degree_ + 1)),
      values_(features.count()) {}

double RankFeatures::Evaluator::rank_in(const RankTable& table, double value) const {
  const double rank = table.mid_rank(value);
  const auto count = static_cast<double>(table.count());
  return membership_ == Membership::kRanked ? rank : (count * rank + 0.5) / (count + 1);
}

std::span<const double> RankFeatures::Evaluator::operator()(std::span<const double> row) {
  const RankFeatures& set = features_;
  const size_t group = set.groups_.group_of(row);
  const size_t columns = set.outputs_.size();
  for (size_t c = 0; c < columns + set.covariate_count_; ++c) {
    const double rank = c < columns ? rank_in(set.ranks_[group * columns + c], row[set.outputs_[c]])
                                    : set.covariate_ranks_.row(group)[c - columns];
    legendre_values(rank, {&factors_[c * (set.degree_ + 1)], set.degree_ + 1});
  }
  for (size_t k = 0; k < values_.size(); ++k) {
    values_[k] = factors_[set.terms_[k].first] * factors_[set.terms_[k].second] -
                 set.group_means_.row(group)[k];
  }
  return values_;
}

}  // namespace scbd
