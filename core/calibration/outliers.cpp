#include "calibration/outliers.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "base/sorting.hpp"

namespace scbd {
namespace {

// The share of right models for which a run names any outlying row.
constexpr double kFalseOutlierRate = 0.02;

// The law of a positive score above a high threshold, from its simulated values.
class PowerTail {
 public:
  // Ties make a tail look shorter than it is, so it is taken to reach at least `step` further.
  PowerTail(Vector sorted, double step, double least_log_excess) : sorted_(std::move(sorted)) {
    const size_t count =
        std::min(std::clamp<size_t>(sorted_.size() / 100, 20, 100), sorted_.size() - 1);
    exceedances_ = static_cast<double>(count);
    threshold_ = std::max(sorted_[sorted_.size() - count - 1], step);
    for (size_t k = sorted_.size() - count; k < sorted_.size(); ++k) {
      if (sorted_[k] > threshold_) log_excess_ += std::log(sorted_[k] / threshold_);
    }
    log_excess_ = std::fmax(
        log_excess_, exceedances_ * std::fmax(least_log_excess, std::log1p(step / threshold_) / 2));
  }

  [[nodiscard]] double threshold() const { return threshold_; }

  // Log excesses over the threshold are exponential under a power law (Hill). With their rate
  // estimated from k of them that sum to S, the next exceeds L with probability (1 + L / S)^-k.
  [[nodiscard]] double probability_beyond(double score) const {
    if (score <= threshold_) return 1;
    if (threshold_ == 0) return 0;  // Every simulation gave the same value.
    const auto seen = static_cast<double>(sorted_.end() - std::ranges::lower_bound(sorted_, score));
    const double expected =
        exceedances_ * std::pow(1 + std::log(score / threshold_) / log_excess_, -exceedances_);
    return std::max(seen, expected) / static_cast<double>(sorted_.size());
  }

 private:
  Vector sorted_;
  double exceedances_ = 0;
  double threshold_ = 0;
  double log_excess_ = 0;
};

// The least gap between distinct values: 1 for counts, and next to nothing for continuous values.
double lattice_step(const Vector& sorted) {
  double step = HUGE_VAL;
  for (size_t i = 1; i < sorted.size(); ++i) {
    if (sorted[i] > sorted[i - 1]) step = std::min(step, sorted[i] - sorted[i - 1]);
  }
  return std::isfinite(step) ? step : 0;
}

// Lowers each row's p-value to that of its place in either tail of a column. Returns the step.
double test_column_tails(const StandardisedRows& rows, size_t column, double tests,
                         Vector& p_values) {
  Vector sorted = rows.simulated.column(column);
  sort_values(sorted);
  const double step = lattice_step(sorted);
  const double median = sorted_quantile(sorted, 0.5);
  for (double& value : sorted) value -= median;
  for (const double side : {1.0, -1.0}) {
    const PowerTail tail(sorted, step, 0);
    for (size_t i = 0; i < p_values.size(); ++i) {
      const double score = side * (rows.observed.row(i)[column] - median);
      p_values[i] = std::min(p_values[i], tests * tail.probability_beyond(score));
    }
    std::ranges::reverse(sorted);
    for (double& value : sorted) value = -value;
  }
  return step;
}

// Finds the distance to the third nearest of a set of rows, by a sweep along their first column.
class Neighbours {
 public:
  Neighbours(const Matrix& rows, size_t first, size_t stride) : points_{.width = rows.width} {
    if (rows.width == 1) {
      for (size_t i = first; i < rows.count(); i += stride)
        points_.entries.push_back(rows.entries[i]);
      sort_values(points_.entries);
    } else {
      std::vector<std::pair<double, size_t>> order;
      for (size_t i = first; i < rows.count(); i += stride) order.emplace_back(rows.row(i)[0], i);
      std::ranges::sort(order);
      for (const auto& [leading, i] : order) {
        points_.append(rows.row(i));
      }
    }
    leading_ = points_.column(0);
  }

  // Stops early once the distance is known to be at most `enough`.
  [[nodiscard]] double distance(std::span<const double> row, double enough = 0) const {
    std::array nearest{HUGE_VAL, HUGE_VAL, HUGE_VAL};  // Squared, in rising order.
    const auto visit = [&](size_t i) {
      const double along = leading_[i] - row[0];
      if (along * along >= nearest.back() || nearest.back() <= enough * enough) return false;
      double squared = 0;
      for (size_t c = 0; c < row.size(); ++c) {
        squared += (points_.row(i)[c] - row[c]) * (points_.row(i)[c] - row[c]);
      }
      for (double& kept : nearest) {
        if (squared < kept) std::swap(squared, kept);
      }
      return true;
    };
    size_t above = std::ranges::lower_bound(leading_, row[0]) - leading_.begin();
    size_t below = above;
    for (bool up = true, down = true; up || down;) {
      up = up && above < leading_.size() && visit(above++);
      down = down && below > 0 && visit(--below);
    }
    return std::sqrt(nearest.back());
  }

 private:
  Matrix points_;
  Vector leading_;
};

// Finds rows in a gap of one column, or off the ridge that several columns share.
void test_isolation(StandardisedRows rows, double step, double tests, Vector& p_values) {
  constexpr size_t kMostTrialRows = 2000;
  const size_t columns = rows.observed.width;
  for (Matrix* each : {&rows.observed, &rows.simulated}) {
    for (double& value : each->entries) value = std::asinh(value);  // Draws in heavy tails.
  }
  // The even rows are neighbours, and the odd ones show how far from them a row usually lies.
  const size_t count = rows.simulated.count();
  const Neighbours some(rows.simulated, 0, 2 * (1 + count / (columns == 1 ? 40'000 : 8000)));
  Vector usual;
  for (size_t i = 1; i < count; i += 2 * (1 + count / (2 * kMostTrialRows))) {
    usual.push_back(some.distance(rows.simulated.row(i)));
  }
  sort_values(usual);
  // The volume around a row is about one over the density there, whose tail index is near 1.
  const PowerTail tail(std::move(usual), step, 0.5 / static_cast<double>(columns));
  std::optional<Neighbours> all;
  for (size_t i = 0; i < p_values.size(); ++i) {
    const std::span<const double> row = rows.observed.row(i);
    if (some.distance(row, tail.threshold()) <= tail.threshold()) continue;
    // A rare kind of row may be missing from a part of the simulations, so all have their say.
    if (!all) all.emplace(rows.simulated, 0, 1);
    p_values[i] = std::min(p_values[i], tests * tail.probability_beyond(all->distance(row)));
  }
}

// Benjamini and Hochberg's rule.
std::vector<size_t> discoveries(const Vector& p_values) {
  Vector sorted = p_values;
  sort_values(sorted);
  const double unit = kFalseOutlierRate / static_cast<double>(sorted.size());
  size_t count = sorted.size();
  while (count > 0 && sorted[count - 1] > unit * static_cast<double>(count)) --count;
  std::vector<size_t> places;
  for (size_t i = 0; count > 0 && i < p_values.size(); ++i) {
    if (p_values[i] <= sorted[count - 1]) places.push_back(i);
  }
  return places;
}

}  // namespace

StandardisedRows standardise_rows(const RowLayout& layout, const Matrix& simulated,
                                  const CovariateGroups& groups) {
  constexpr double kRowsOfCommonSpread = 20;  // A small group's spread leans on that of all.
  StandardisedRows rows{Matrix::zero(layout.observed_count(), layout.output_count),
                        Matrix::zero(simulated.count(), layout.output_count)};
  for (size_t c = 0; c < layout.output_count; ++c) {
    Vector medians;
    Vector spreads;
    double common = 0;
    for (const CovariateGroups::Group& group : groups.all()) {
      Vector values;
      for (const uint32_t i : group.observed) values.push_back(observed_row(layout, i)[c]);
      for (const uint32_t i : group.simulated) values.push_back(simulated.row(i)[c]);
      sort_values(values);
      medians.push_back(sorted_quantile(values, 0.5));
      spreads.push_back(sorted_quantile(values, 0.85) - sorted_quantile(values, 0.15));
      if (spreads.back() == 0) spreads.back() = lattice_step(values);
      common += spreads.back() / static_cast<double>(groups.all().size());
    }
    for (size_t g = 0; g < medians.size(); ++g) {
      const CovariateGroups::Group& group = groups.all()[g];
      const auto size = static_cast<double>(group.simulated.size());
      const double spread =
          common > 0 ? std::lerp(common, spreads[g], size / (size + kRowsOfCommonSpread)) : 1;
      for (const uint32_t i : group.observed) {
        rows.observed.row(i)[c] = (observed_row(layout, i)[c] - medians[g]) / spread;
      }
      for (const uint32_t i : group.simulated) {
        rows.simulated.row(i)[c] = (simulated.row(i)[c] - medians[g]) / spread;
      }
    }
  }
  return rows;
}

std::vector<size_t> find_outliers(const StandardisedRows& rows) {
  const size_t columns = rows.observed.width;
  // Half of the error rate goes to the columns' tails, and half to isolation.
  Vector p_values(rows.observed.count(), 1.0);
  double step = 0;
  for (size_t c = 0; c < columns; ++c) {
    step = std::max(step, test_column_tails(rows, c, 4 * static_cast<double>(columns), p_values));
  }
  test_isolation(rows, step, 2, p_values);
  return discoveries(p_values);
}

// The range is that of all but a thousandth of the simulations at each end, doubled in width.
size_t count_nearby(const StandardisedRows& rows, const std::vector<size_t>& outliers) {
  std::vector<size_t> nearby = outliers;
  for (size_t j = 0; j < rows.simulated.width && !nearby.empty(); ++j) {
    Vector values = rows.simulated.column(j);
    sort_values(values);
    const double low = values[values.size() / 1000];
    const double high = values[values.size() - 1 - values.size() / 1000];
    std::erase_if(nearby, [&](size_t place) {
      return std::abs(rows.observed.row(place)[j] - (low + high) / 2) > high - low;
    });
  }
  return nearby.size();
}

}  // namespace scbd
