#include "likelihood/past_summary.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/matrix.hpp"
#include "base/sorting.hpp"

namespace scbd {
namespace {

// The time scales of the moving averages, in steps.
constexpr std::array kMemorySteps{1.0, 2.5, 6.0, 15.0, 40.0, 120.0};
constexpr size_t kLagsInAll = 16;

// A filter of volatility answers to the square of a small surprise, and to the size of a large one.
// For a standard normal z, the mean of sqrt(z^2 + 1) - 1 is 0.355.
double size_shown_by(double surprise, double usual) {
  return (std::hypot(surprise, usual) - usual) / 0.355;
}

}  // namespace

// Of one output. A value that it lacks is replaced by its prediction.
class PastSummary::Memory {
 public:
  Memory(const Column& column, const PastSummary& owner)
      : column_(column),
        marks_gaps_(owner.marks_gaps_),
        stride_(owner.outputs_.size() > 3 ? 2 : 1),
        lags_(std::max<size_t>(2, kLagsInAll / owner.outputs_.size())) {
    sizes_.fill(column.surprise);
  }

  void append_to(Vector& summary) const {
    summary.insert(summary.end(), lags_.begin(), lags_.end());
    summary.push_back(sum_);
    for (size_t k = 0; k < kMemorySteps.size(); k += stride_) {
      if (k > 0) summary.push_back(means_[k]);
      summary.push_back(std::log(sizes_[k] + 0.2 * column_.surprise));
    }
    if (column_.log_offset > 0) {
      for (const double value : {lags_[0], lags_[1], means_[1], means_[2]}) {
        summary.push_back(std::log(std::max(0.0, value + column_.centre) + column_.log_offset));
      }
    }
    if (marks_gaps_) summary.insert(summary.end(), gaps_.begin(), gaps_.end());
  }

  void add(double cell) {
    const bool known = std::isfinite(cell);
    const double predicted = column_.persistence * lags_[0];
    const double value =
        known ? std::clamp(cell - column_.centre, -column_.reach, column_.reach) : predicted;
    for (size_t k = 0; k < kMemorySteps.size(); ++k) {
      means_[k] += (value - means_[k]) / kMemorySteps[k];
      if (!known) continue;
      const double size =
          k == 0 ? std::abs(value - predicted) : size_shown_by(value - predicted, sizes_[k]);
      sizes_[k] += (size - sizes_[k]) / kMemorySteps[k];
    }
    sum_ += value;
    std::shift_right(lags_.begin(), lags_.end(), 1);
    lags_[0] = value;
    gaps_ = {known ? 0.0 : 1.0, gaps_[0], gaps_[1], (gaps_[3] + (known ? 0 : 1)) * 0.75};
  }

 private:
  Column column_;
  bool marks_gaps_;
  size_t stride_;
  Vector lags_;
  std::array<double, kMemorySteps.size()> means_{};
  std::array<double, kMemorySteps.size()> sizes_{};
  std::array<double, 4> gaps_{};  // The last three steps, and a moving sum.
  double sum_ = 0;
};

PastSummary::PastSummary(const DensityRows& observed,
                         const std::vector<std::vector<size_t>>& series,
                         std::span<const Range> simulated, bool marks_gaps)
    : covariate_count_(observed.column_count() - observed.output_count()), marks_gaps_(marks_gaps) {
  for (size_t j = 0; j < observed.output_count(); ++j) {
    const std::span<const double> cells = observed.column(j);
    Vector sorted;
    std::ranges::copy_if(cells, std::back_inserter(sorted),
                         [](double x) { return std::isfinite(x); });
    sort_values(sorted);
    const double low = sorted[sorted.size() / 20];
    const double high = sorted[sorted.size() - 1 - sorted.size() / 20];
    Column column{.centre = sorted[sorted.size() / 2]};
    for (const double width : {sorted.back() - sorted.front(), high - low}) {
      if (width > 0) column.reach = 5 * width;
    }
    for (const double value : sorted) {
      if (value >= simulated[j].first && value <= simulated[j].second)
        column.reach = std::max(column.reach, 1.5 * std::abs(value - column.centre));
    }
    column.farthest =
        std::max({column.reach, sorted.back() - column.centre, column.centre - sorted.front()});
    // Within the central 90%, so that outliers have no say.
    std::vector<std::pair<double, double>> steps;
    for (const std::vector<size_t>& places : series) {
      for (size_t t = 1; t < places.size(); ++t) {
        if (!std::isfinite(cells[places[t - 1]] + cells[places[t]])) continue;
        steps.emplace_back(std::clamp(cells[places[t - 1]], low, high) - column.centre,
                           std::clamp(cells[places[t]], low, high) - column.centre);
      }
    }
    double products = 0;
    double squares = 0;
    for (const auto& [before, after] : steps) {
      products += before * after;
      squares += (before * before + after * after) / 2;
    }
    column.persistence = squares > 0 ? products / squares : 0;
    column.surprise = 1e-6 * column.reach;
    for (const auto& [before, after] : steps) {
      column.surprise +=
          std::abs(after - column.persistence * before) / static_cast<double>(steps.size());
    }
    if (sorted.front() >= 0 && sorted.back() > 0) {
      column.log_offset = *std::ranges::upper_bound(sorted, 0.0) / 2;
    }
    outputs_.push_back(column);
  }
  Vector summary;
  for (const Column& column : outputs_) Memory(column, *this).append_to(summary);
  count_ = summary.size() + 3 * covariate_count_ + 2;
}

void PastSummary::hide_lost_steps(DensityRows& rows, std::span<const size_t> places) const {
  for (size_t t = places.size(); t-- > 1;) {
    bool lost = false;
    for (size_t j = 0; j < outputs_.size(); ++j) {
      const double before = rows.column(j)[places[t - 1]];
      lost = lost || (std::isfinite(before) &&
                      std::abs(before - outputs_[j].centre) > outputs_[j].farthest);
    }
    for (size_t j = 0; lost && j < outputs_.size(); ++j)
      rows.column(j)[places[t]] = DensityRows::kGap;
  }
}

void PastSummary::write(DensityRows& rows, std::span<const size_t> places,
                        std::span<const uint8_t> skipped) const {
  constexpr std::array kCovariateSteps{1.0, 3.0, 15.0};
  std::vector<Memory> memories;
  for (const Column& column : outputs_) memories.emplace_back(column, *this);
  Vector covariate_means(kCovariateSteps.size() * covariate_count_);
  Vector summary;
  for (size_t t = 0; t < places.size(); ++t) {
    const auto step = static_cast<double>(t);
    summary = {1 / (1 + step), step};
    for (size_t k = 0; k < covariate_means.size(); ++k) {
      const double value = rows.column(outputs_.size() + k / kCovariateSteps.size())[places[t]];
      if (t == 0) covariate_means[k] = value;
      summary.push_back(covariate_means[k]);
      covariate_means[k] +=
          (value - covariate_means[k]) / kCovariateSteps[k % kCovariateSteps.size()];
    }
    for (size_t j = 0; j < memories.size(); ++j) {
      memories[j].append_to(summary);
      memories[j].add(t < skipped.size() && skipped[t] != 0 ? NAN : rows.column(j)[places[t]]);
    }
    for (size_t k = 0; k < count_; ++k) {
      rows.column(rows.column_count() - count_ + k)[places[t]] = summary[k];
    }
  }
}

}  // namespace scbd
