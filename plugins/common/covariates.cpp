#include "common/covariates.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "common/derived_seed.hpp"
#include "common/kernel_mean.hpp"
#include "common/observations.hpp"

namespace scbd::plugins {
namespace {

// Rows that agree in some columns.
struct Conditions {
  std::vector<size_t> of_row;
  std::vector<size_t> sizes;

  explicit Conditions(size_t row_count) : of_row(row_count), sizes{row_count} {}

  // Numbered in the order of their values.
  [[nodiscard]] Conditions split_by(const sdk::Column& column) const {
    std::map<std::pair<size_t, double>, size_t> numbers;
    for (size_t i = 0; i < of_row.size(); ++i) {
      numbers.try_emplace({of_row[i], column.values[i]});
    }
    size_t next = 0;
    for (auto& entry : numbers) {
      entry.second = next++;
    }
    Conditions finer(of_row.size());
    finer.sizes.assign(next, 0);
    for (size_t i = 0; i < of_row.size(); ++i) {
      finer.of_row[i] = numbers[{of_row[i], column.values[i]}];
      ++finer.sizes[finer.of_row[i]];
    }
    return finer;
  }

  // Nine rows in ten lie in conditions of ten rows or more.
  [[nodiscard]] bool are_well_filled() const {
    size_t filled = 0;
    for (const size_t size : sizes) {
      filled += size >= 10 ? size : 0;
    }
    return 10 * filled >= 9 * of_row.size();
  }
};

// Text makes conditions. So does each column of a few numbers, those with the fewest first, while
// the conditions stay well filled. The rest get half their median distance, times the root of their
// number, so that a row keeps about as many neighbours.
std::vector<double> default_covariate_bandwidths(const std::vector<sdk::Column>& columns) {
  constexpr size_t kFewValues = 12;
  const Conditions all(columns.front().values.size());
  Conditions conditions = all;
  std::multimap<size_t, size_t> by_value_count;
  for (size_t j = 0; j < columns.size(); ++j) {
    if (columns[j].levels.empty()) {
      by_value_count.emplace(all.split_by(columns[j]).sizes.size(), j);
    } else {
      conditions = conditions.split_by(columns[j]);
    }
  }
  std::vector<size_t> continuous;
  for (const auto& [value_count, j] : by_value_count) {
    Conditions finer = conditions.split_by(columns[j]);
    if (value_count == 1 || (value_count <= kFewValues && finer.are_well_filled())) {
      conditions = std::move(finer);
    } else {
      continuous.push_back(j);
    }
  }
  std::vector<double> bandwidths(columns.size());
  for (const size_t j : continuous) {
    bandwidths[j] = std::sqrt(static_cast<double>(continuous.size())) / 2 *
                    Observations({columns[j]}).median_distance();
  }
  return bandwidths;
}

std::vector<double> covariate_bandwidths(const std::vector<sdk::Column>& columns,
                                         const std::vector<double>& given) {
  if (given.empty()) {
    return default_covariate_bandwidths(columns);
  }
  if (given.size() != 1 && given.size() != columns.size()) {
    throw sdk::BadInput("option \"covariate_bandwidth\" has " + std::to_string(given.size()) +
                        " numbers; give one, or one for each covariate (" +
                        std::to_string(columns.size()) + ")");
  }
  std::vector<double> bandwidths;
  for (const sdk::Column& column : columns) {
    const double bandwidth = given[given.size() == 1 ? 0 : bandwidths.size()];
    if (!column.levels.empty() && bandwidth > 0 && given.size() == columns.size()) {
      throw sdk::BadInput(
          "covariate \"" + column.name +
          "\" is text, which has no distances: its \"covariate_bandwidth\" must be 0");
    }
    bandwidths.push_back(column.levels.empty() ? bandwidth : 0);
  }
  return bandwidths;
}

}  // namespace

Covariates::Covariates(std::vector<sdk::Column> columns, const std::vector<double>& given)
    : columns_(std::move(columns)) {
  if (columns_.empty()) {
    if (!given.empty()) {
      throw sdk::BadInput(R"(option "covariate_bandwidth" needs the option "covariates")");
    }
    return;
  }
  std::vector<sdk::Column> rounded;
  for (const sdk::Column& column : columns_) {
    rounded.push_back(without_rounding(column));
  }
  bandwidths_ = covariate_bandwidths(rounded, given);
  is_default_ = given.empty();
  const size_t row_count = columns_.front().values.size();
  const auto exact_count = static_cast<size_t>(std::ranges::count(bandwidths_, 0.0));
  has_groups_ = exact_count > 0;
  size_t axis = has_groups_ ? 1 : 0;
  coordinates_.resize(axis + columns_.size() - exact_count, row_count);
  Conditions conditions(row_count);
  for (size_t j = 0; j < columns_.size(); ++j) {
    if (bandwidths_[j] == 0) {
      conditions = conditions.split_by(rounded[j]);
      continue;
    }
    const double middle = Observations({columns_[j]}).quantile(0.5);
    for (size_t i = 0; i < row_count; ++i) {
      coordinates_.axis(axis)[i] = (columns_[j].values[i] - middle) / bandwidths_[j];
      if (!std::isfinite(coordinates_.axis(axis)[i])) {
        throw sdk::BadInput("the \"covariate_bandwidth\" of \"" + columns_[j].name +
                            "\" is too small for its values; 0 compares only equal ones");
      }
    }
    ++axis;
  }
  for (size_t i = 0; has_groups_ && i < row_count; ++i) {
    coordinates_.axis(0)[i] = kGroupGap * static_cast<double>(conditions.of_row[i]);
  }

  order_.resize(row_count);
  std::iota(order_.begin(), order_.end(), size_t{0});
  for (size_t j = coordinates_.dimension(); j-- > 0;) {
    const double* values = coordinates_.axis(j);
    std::stable_sort(order_.begin(), order_.end(),
                     [&](size_t first, size_t second) { return values[first] < values[second]; });
  }
}

std::vector<double> Covariates::kernel_sums(std::span<const double> weights) const {
  PointCloud weighted = coordinates_.select(order_);
  std::ranges::transform(order_, weighted.weights(), [&](size_t row) { return weights[row]; });
  const KernelMean sum(unit_gaussian(coordinates_.dimension()), weighted,
                       has_groups_ ? std::optional<size_t>(0) : std::nullopt);
  std::vector<double> sums(order_.size());
  sum.evaluate(coordinates_.points(), sums.data());
  return sums;
}

// Whole stretches of the order, so that rows keep their neighbours however many groups there are.
std::vector<std::pair<size_t, size_t>> Covariates::neighbours() const {
  constexpr size_t kStretches = 100;
  constexpr size_t kLength = 10;
  std::vector<size_t> rows = order_;
  if (order_.size() > kStretches * kLength) {
    rows.clear();
    for (size_t i = 0; i < kStretches * kLength; ++i) {
      rows.push_back(order_[i / kLength * order_.size() / kStretches + i % kLength]);
    }
  }
  std::vector<std::pair<size_t, size_t>> pairs;
  for (size_t i = 0; i < rows.size(); ++i) {
    for (size_t k = 0; k < i; ++k) {
      double squares = 0;
      for (size_t j = 0; j < coordinates_.dimension(); ++j) {
        squares += std::pow(coordinates_.axis(j)[rows[i]] - coordinates_.axis(j)[rows[k]], 2);
      }
      if (squares <= 1) {
        pairs.emplace_back(rows[k], rows[i]);
      }
    }
  }
  return pairs;
}

void Covariates::explain(sdk::Assumptions& assumed) const {
  if (!is_default_) {
    return;
  }
  const std::string origin = coordinates_.dimension() == 1 && has_groups_
                                 ? "so only rows of the same condition are compared"
                                 : "from the distances between each covariate's values";
  if (bandwidths_.size() == 1) {
    assumed.settle("covariate_bandwidth", bandwidths_.front(), origin);
  } else {
    assumed.settle("covariate_bandwidth", bandwidths_, origin);
  }
}

void Covariates::spread(uint64_t seed, bool shuffled, std::span<double> rows) const {
  // The simulator may start the same generator at the same seed.
  const uint64_t own_seed = derived_seed(~seed, 0);
  const auto count = static_cast<double>(rows.size());
  const double start = to_share(derived_seed(own_seed, 0));
  for (size_t t = 0; t < rows.size(); ++t) {
    double share = start + static_cast<double>(t) / count;
    share -= share >= 1 ? 1 : 0;
    const auto position = static_cast<size_t>(share * static_cast<double>(order_.size()));
    rows[t] = static_cast<double>(order_[std::min(position, order_.size() - 1)]);
  }
  for (size_t t = 1; shuffled && t < rows.size(); ++t) {
    std::swap(rows[t], rows[derived_seed(own_seed, t) % (t + 1)]);
  }
}

}  // namespace scbd::plugins
