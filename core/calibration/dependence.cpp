#include "calibration/dependence.hpp"

#include <algorithm>
#include <cmath>

#include "base/sorting.hpp"

namespace scbd {
namespace {

constexpr double kFewestUnits = 5;

Matrix cluster_sums(const Matrix& rows, const std::vector<uint32_t>& clusters) {
  Matrix sums = Matrix::zero(std::ranges::max(clusters) + size_t{1}, rows.width);
  for (size_t i = 0; i < clusters.size(); ++i) {
    for (size_t j = 0; j < rows.width; ++j) sums.row(clusters[i])[j] += rows.row(i)[j];
  }
  return sums;
}

Matrix window_sums(const Matrix& rows, size_t lags) {
  Matrix sums = Matrix::zero(rows.count() + lags, rows.width);
  const double scale = 1 / std::sqrt(static_cast<double>(lags + 1));
  Vector window(rows.width);
  for (size_t end = 0; end < sums.count(); ++end) {
    if (end < rows.count()) window = plus(std::move(window), scale, rows.row(end));
    if (end > lags) window = plus(std::move(window), -scale, rows.row(end - lags - 1));
    std::ranges::copy(window, sums.row(end).begin());
  }
  return sums;
}

// Half the mean squared difference between values that lie `lag` apart.
double semivariance(const Vector& series, size_t lag) {
  double sum = 0;
  for (size_t i = lag; i < series.size(); ++i) {
    sum += (series[i] - series[i - lag]) * (series[i] - series[i - lag]);
  }
  return sum / static_cast<double>(2 * (series.size() - lag));
}

// Of consecutive steps, independent rows take a third in the same direction and a random walk
// half. A table that is sorted, whole or within groups, takes nearly all.
bool runs_one_way(const Vector& series) {
  constexpr double kSortedShare = 0.7;
  double last_step = 0;
  double turns = 0;
  double same = 0;
  for (size_t i = 1; i < series.size(); ++i) {
    const double step = series[i] - series[i - 1];
    if (step == 0) continue;
    if (last_step != 0) ((step > 0) == (last_step > 0) ? same : turns) += 1;
    last_step = step;
  }
  return same >= kSortedShare * (same + turns);
}

// Sorting by another column leaves a slow trend with independent noise around it, under which
// neighbours are no more alike than rows a little further apart. So the correlation at lag 1 is
// taken relative to that at a few moderate lags. Its sd for independent rows is about 1 / sqrt(n).
double local_autocorrelation(Vector series, double least_deviations) {
  constexpr double kLeastCorrelation = 0.15;
  constexpr size_t kFarLags = 5;
  if (runs_one_way(series)) return 0;
  Vector sorted = series;
  sort_values(sorted);
  const auto count = static_cast<double>(series.size());
  double variance = 0;
  for (double& value : series) {
    value = mid_rank(sorted, value) - 0.5;
    variance += value * value / count;
  }
  const size_t first_far = std::clamp<size_t>(series.size() / 40, 4, 50);
  double far = 0;
  for (size_t k = 0; k < kFarLags; ++k) far += semivariance(series, first_far + k) / kFarLags;
  const double near = semivariance(series, 1);
  const double excess = (far - near) / variance;
  const bool clear = excess > std::max(kLeastCorrelation, least_deviations / std::sqrt(count));
  return clear ? std::max(1 - near / variance, 0.0) : 0;
}

// The combination of the columns whose neighbouring values are most alike.
Vector most_persistent_combination(Matrix rows) {
  rows.centre();
  Matrix covariance = cross_products(rows, rows);
  for (size_t j = 0; j < rows.width; ++j) covariance(j, j) *= 1 + 1e-6;
  rows.transform(matrix_power(covariance, -0.5));
  Matrix earlier = rows;
  Vector& shifted = earlier.entries;
  std::rotate(shifted.begin(), shifted.end() - std::ssize(rows.row(0)), shifted.end());
  const Vector direction = symmetric_eigensystem(cross_products(rows, earlier)).vectors.back();
  Vector series(rows.count());
  for (size_t i = 0; i < series.size(); ++i) series[i] = dot(direction, rows.row(i));
  return series;
}

}  // namespace

Matrix independent_terms(Matrix centred, const RowDependence& dependence) {
  if (!dependence.clusters.empty()) return cluster_sums(centred, dependence.clusters);
  return dependence.lags > 0 ? window_sums(centred, dependence.lags) : std::move(centred);
}

double independent_units(size_t row_count, const RowDependence& dependence) {
  const auto rows = static_cast<double>(row_count);
  if (dependence.clusters.empty()) return rows / static_cast<double>(dependence.lags + 1);
  const Matrix sizes = cluster_sums({1, Vector(row_count, 1.0)}, dependence.clusters);
  return rows * rows / dot(sizes.entries, sizes.entries);
}

// Overlapping windows have 3/2 the degrees of freedom of disjoint ones.
double usual_freedom(size_t row_count, const RowDependence& dependence) {
  const double units = std::max(independent_units(row_count, dependence), kFewestUnits);
  return (dependence.lags > 0 ? 1.5 : 1) * (units - 1);
}

double small_sample_factor(size_t row_count, const RowDependence& dependence) {
  const double units = std::max(independent_units(row_count, dependence), kFewestUnits);
  const double freedom = usual_freedom(row_count, dependence);
  return units / (units - 1) * freedom / (freedom - 2);
}

size_t advised_lags(const Matrix& centred) {
  constexpr double kMostPersistence = 0.97;
  double persistence = 0;
  for (size_t j = 0; j < centred.width; ++j) {
    const Vector series = centred.column(j);
    const std::span<const double> all(series);
    const double lagged = dot(all.first(all.size() - 1), all.subspan(1));
    persistence = std::fmax(persistence, std::abs(lagged) / dot(all, all));
  }
  persistence = std::min(persistence, kMostPersistence);
  const double slope = 2 * persistence / (1 - persistence * persistence);
  const auto rows = static_cast<double>(centred.count());
  const double lags = std::ceil(1.1447 * std::cbrt(slope * slope * rows));
  return static_cast<size_t>(std::max(1.0, std::min(lags, rows - 1)));
}

RowDependence with_lags_for(RowDependence dependence, const Matrix& centred) {
  if (dependence.automatic_lags) dependence.lags = advised_lags(centred);
  return dependence;
}

double clear_autocorrelation(Matrix rows) {
  constexpr size_t kLeastSeriesRows = 30;
  constexpr size_t kMostCombinedColumns = 16;
  constexpr double kLeastDeviations = 4.5;
  if (rows.count() < kLeastSeriesRows) return 0;
  rows.entries.resize(std::min(rows.count(), kRowsTestedAsSeries) * rows.width);
  double largest = 0;
  bool sorted = false;
  for (size_t j = 0; j < rows.width; ++j) {
    const Vector series = rows.column(j);
    if (std::ranges::count(series, series.front()) == std::ssize(series)) continue;
    sorted = sorted || runs_one_way(series);
    largest = std::max(largest, local_autocorrelation(series, kLeastDeviations));
  }
  if (sorted) return 0;
  if (rows.width == 1 || rows.width > kMostCombinedColumns) return largest;
  // Among p columns of noise, the best combination reaches about sqrt(2 p) sds.
  const double deviations = kLeastDeviations + std::sqrt(2 * static_cast<double>(rows.width));
  return std::max(largest,
                  local_autocorrelation(most_persistent_combination(std::move(rows)), deviations));
}

double any_autocorrelation(const Matrix& residuals) {
  Matrix sizes = residuals;
  Matrix alternating = residuals;
  for (size_t i = 0; i < sizes.entries.size(); ++i) {
    sizes.entries[i] = std::abs(sizes.entries[i]);
    if (i / residuals.width % 2 == 1) alternating.entries[i] *= -1;
  }
  const double found =
      std::max(clear_autocorrelation(residuals), clear_autocorrelation(std::move(sizes)));
  return found > 0 ? found : -clear_autocorrelation(std::move(alternating));
}

}  // namespace scbd
