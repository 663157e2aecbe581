#include "calibration/fit_pictures.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/sorting.hpp"
#include "calibration/covariate_groups.hpp"

namespace scbd {
namespace {

constexpr size_t kMostProfiledColumns = 24;
constexpr size_t kMostCovariateProfiles = 12;

// The bins span the bulk of both samples. Far outliers would squeeze that bulk into one bin.
Vector bin_edges(const Vector& observed, const Vector& simulated) {
  const double spread = sorted_quantile(simulated, 0.9) - sorted_quantile(simulated, 0.1);
  double low = std::min(sorted_quantile(simulated, 0.002), sorted_quantile(observed, 0.002));
  double high = std::max(sorted_quantile(simulated, 0.998), sorted_quantile(observed, 0.998));
  if (spread > 0) {
    low = std::max(low, std::min(sorted_quantile(simulated, 0.1), sorted_quantile(observed, 0.3)) -
                            2 * spread);
    high =
        std::min(high, std::max(sorted_quantile(simulated, 0.9), sorted_quantile(observed, 0.7)) +
                           2 * spread);
  }
  double bins = std::clamp(std::round(2 * std::sqrt(observed.size())), 10.0, 40.0);
  double width = (high - low) / bins * (1 + 1e-9);
  const bool whole = std::ranges::all_of(observed, [](double x) { return x == std::round(x); });
  if (whole || width == 0) {
    width = std::max(1.0, std::ceil(width));
    low = (whole ? std::floor(low) : low) - 0.5;
    bins = std::floor((high - low) / width) + 1;
  }
  Vector edges;
  for (size_t k = 0; k <= static_cast<size_t>(bins); ++k) {
    edges.push_back(low + width * static_cast<double>(k));
  }
  return edges;
}

Vector counts_between(const Vector& sorted, const Vector& edges, double each) {
  Vector counts;
  for (size_t k = 0; k + 1 < edges.size(); ++k) {
    counts.push_back(each * static_cast<double>(std::ranges::lower_bound(sorted, edges[k + 1]) -
                                                std::ranges::lower_bound(sorted, edges[k])));
  }
  return counts;
}

ColumnProfile profile_column(const Problem& problem, const Matrix& simulated_rows, size_t column,
                             const std::vector<size_t>& outliers) {
  constexpr size_t kMostPlottedRows = 500;
  const RowLayout& layout = problem.loss.row_layout();
  const size_t count = layout.observed_count();
  ColumnProfile profile{.name = layout.names[column]};
  Vector observed;
  for (size_t i = 0; i < count; ++i) observed.push_back(observed_row(layout, i)[column]);
  for (size_t i = 0; i < count; i += 1 + count / (kMostPlottedRows + 1)) {
    if (std::ranges::binary_search(outliers, i)) continue;
    profile.rows.push_back(static_cast<double>(problem.rows.table_row(i)));
    profile.values.push_back(observed[i]);
  }
  for (size_t k = 0; k < outliers.size(); k += 1 + outliers.size() / (kMostPlottedRows + 1)) {
    profile.outlying_rows.push_back(static_cast<double>(problem.rows.table_row(outliers[k])));
    profile.outlying_values.push_back(observed[outliers[k]]);
  }

  std::erase_if(observed, [](double cell) { return std::isnan(cell); });
  Vector simulated = simulated_rows.column(column);
  sort_values(observed);
  sort_values(simulated);
  profile.simulated_low = sorted_quantile(simulated, 0.005);
  profile.simulated_high = sorted_quantile(simulated, 0.995);
  const double ratio = static_cast<double>(observed.size()) / static_cast<double>(simulated.size());
  profile.edges = bin_edges(observed, simulated);
  profile.observed = counts_between(observed, profile.edges, 1);
  profile.expected = counts_between(simulated, profile.edges, ratio);
  profile.beyond = observed.size();
  for (size_t k = 0; k < profile.observed.size(); ++k) {
    profile.deviations.push_back(count_deviation(profile.observed[k], profile.expected[k], ratio));
    profile.beyond -= static_cast<size_t>(profile.observed[k]);
  }
  return profile;
}

// Each observed row's place on the axis: its condition, its value, or the middle of its bin.
Vector places_along(const Vector& values, const std::vector<std::string>& conditions,
                    CovariateProfile& profile) {
  constexpr size_t kMostPlaces = 16;
  Vector sorted = values;
  sort_values(sorted);
  Vector distinct = sorted;
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  const double bins = std::clamp(std::floor(static_cast<double>(values.size()) / 15), 2.0, 12.0);
  Vector places;
  for (const double value : values) {
    if (!conditions.empty()) {
      places.push_back(
          static_cast<double>(std::ranges::lower_bound(distinct, value) - distinct.begin()));
    } else if (distinct.size() <= kMostPlaces) {
      places.push_back(value);
    } else {
      const double bin = std::floor(mid_rank(sorted, value) * bins);
      places.push_back(sorted_quantile(sorted, (bin + 0.5) / bins));
    }
  }
  for (size_t i = 0; !conditions.empty() && i < distinct.size(); ++i) {
    profile.conditions.push_back(conditions.at(static_cast<size_t>(distinct[i])));
  }
  return places;
}

CovariateProfile profile_covariate(const Problem& problem, const Matrix& simulated, size_t column,
                                   size_t covariate) {
  const RowLayout& layout = problem.loss.row_layout();
  CovariateProfile profile{.column = layout.names[column],
                           .covariate = layout.names[layout.output_count + covariate],
                           .observed = std::vector<Vector>(3),
                           .simulated = std::vector<Vector>(3)};
  const Vector places =
      places_along(Matrix{layout.covariate_count, layout.covariates}.column(covariate),
                   problem.rows.labels[layout.output_count + covariate], profile);
  std::map<double, std::pair<Vector, Vector>> by_place;
  for (size_t i = 0; i < places.size(); ++i) {
    by_place[places[i]].first.push_back(observed_row(layout, i)[column]);
  }
  for (size_t i = 0; i < simulated.count(); ++i) {
    const std::span<const double> row = simulated.row(i);
    by_place[places[static_cast<size_t>(row.back())]].second.push_back(row[column]);
  }
  const auto add_quantiles = [](Vector& values, std::vector<Vector>& quantiles) {
    std::erase_if(values, [](double cell) { return std::isnan(cell); });
    sort_values(values);
    for (size_t q = 0; q < quantiles.size(); ++q) {
      const double level = 0.1 + 0.4 * static_cast<double>(q);
      quantiles[q].push_back(values.empty() ? NAN : sorted_quantile(values, level));
    }
  };
  for (auto& [place, values] : by_place) {
    profile.places.push_back(place);
    add_quantiles(values.first, profile.observed);
    add_quantiles(values.second, profile.simulated);
  }
  return profile;
}

RowTable predictive_table(const Problem& problem, const std::vector<SimulatedState>& states) {
  const RowLayout& layout = problem.loss.row_layout();
  RowTable table{.names = layout.names, .levels = problem.rows.labels};
  const Matrix covariates{std::max<size_t>(layout.covariate_count, 1), layout.covariates};
  for (const SimulatedState& state : states) {
    for (std::span<const double> rest = state.rows; !rest.empty();
         rest = rest.subspan(layout.width)) {
      for (const double cell : rest.first(layout.output_count)) table.add_cell(cell);
      if (layout.covariate_count == 0) continue;
      const std::span<const double> given =
          covariates.row(static_cast<size_t>(rest[layout.output_count]));
      table.values.insert(table.values.end(), given.begin(), given.end());
    }
  }
  return table;
}

}  // namespace

// Of all the rows in a bin, a binomial number are observed ones. The signed root of its deviance,
// half a row nearer the mean, is close to the normal score of its tail even for a few rows (Peizer
// and Pratt, 1968).
double count_deviation(double observed, double expected, double rows_per_simulation) {
  const double total = observed + expected / rows_per_simulation;
  const double mean = total * rows_per_simulation / (1 + rows_per_simulation);
  if (std::abs(observed - mean) <= 0.5) return 0;
  const double count = observed - std::copysign(0.5, observed - mean);
  const double deviance = 2 * count * std::log(count / mean) +
                          2 * (total - count) * std::log((total - count) / (total - mean));
  return std::copysign(std::sqrt(std::max(deviance, 0.0)), observed - mean);
}

FitPictures picture_fit(const Problem& problem, const std::vector<SimulatedState>& predictive,
                        const Matrix& simulated, const std::vector<size_t>& outliers) {
  const RowLayout& layout = problem.loss.row_layout();
  FitPictures pictures{.predictive = predictive_table(problem, predictive)};
  for (size_t c = 0; c < std::min(layout.output_count, kMostProfiledColumns); ++c) {
    pictures.columns.push_back(profile_column(problem, simulated, c, outliers));
    for (size_t k = 0; k < layout.covariate_count; ++k) {
      if (pictures.covariates.size() == kMostCovariateProfiles) break;
      pictures.covariates.push_back(profile_covariate(problem, simulated, c, k));
    }
  }
  return pictures;
}

std::optional<LargestDifference> largest_difference(const std::vector<ColumnProfile>& columns,
                                                    size_t observed_rows, size_t simulated_rows) {
  const double ratio = static_cast<double>(observed_rows) / static_cast<double>(simulated_rows);
  std::optional<LargestDifference> largest;
  double furthest = 3;  // In sds.
  for (const ColumnProfile& column : columns) {
    for (size_t first = 0; first < column.observed.size(); ++first) {
      LargestDifference run{.column = column.name, .from = column.edges[first]};
      for (size_t last = first; last < column.observed.size(); ++last) {
        run.to = column.edges[last + 1];
        run.observed += column.observed[last];
        run.expected += column.expected[last];
        const double deviation = std::abs(count_deviation(run.observed, run.expected, ratio));
        if (deviation > furthest) {
          furthest = deviation;
          largest = run;
        }
      }
    }
  }
  return largest;
}

}  // namespace scbd
