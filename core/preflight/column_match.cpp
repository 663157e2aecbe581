#include "preflight/column_match.hpp"

#include <algorithm>

#include "base/sorting.hpp"

namespace scbd {
namespace {

double size_at(Vector values, double level) {
  for (double& value : values) value = std::abs(value);
  sort_values(values);
  return values[static_cast<size_t>(level * static_cast<double>(values.size()))];
}

struct NearestMade {
  bool same = false;  // But for the rounding of the data's cells.
  size_t rows = 0;
};

NearestMade nearest_made(const SimulatedRange& range, double value) {
  constexpr double kRounding = 0.02;
  const auto nearest = std::ranges::min_element(
      range.counts, {}, [&](const auto& made) { return std::abs(made.first - value); });
  const double spacing = (range.most - range.least) / static_cast<double>(range.counts.size());
  const double slack = range.whole ? 1e-6 : kRounding * spacing;
  return {std::abs(nearest->first - value) <= slack, nearest->second};
}

}  // namespace

void SimulatedRange::add(Vector values) {
  if (values.empty()) return;
  for (const double value : values) {
    least = std::min(least, value);
    most = std::max(most, value);
    whole = whole && value == std::floor(value);
    if (counts.size() <= kFewValues) ++counts[value];
  }
  rows += values.size();
  const double size = size_at(std::move(values), 0.5);
  least_size = std::min(least_size, size);
  most_size = std::max(most_size, size);
}

ObservedColumn::ObservedColumn(Vector values)
    : rows_(values.size()), median_size_(size_at(values, 0.5)), large_size_(size_at(values, 0.9)) {
  sort_values(values);
  for (const double value : values) {
    if (tally_.empty() || tally_.back().value != value) tally_.push_back({value});
    ++tally_.back().rows;
  }
}

double ObservedColumn::share_outside(const SimulatedRange& range) const {
  size_t outside = 0;
  for (const auto& [value, rows] : tally_) {
    const bool between = range.whole && value != std::floor(value);
    outside += value < range.least || value > range.most || between ? rows : 0;
  }
  return static_cast<double>(outside) / static_cast<double>(rows_);
}

// Beside a value that is seldom made, such as the highest of some counts, the next may just not
// have come up yet. One or two odd rows are outliers, which the loss allows for.
std::optional<ForeignValue> ObservedColumn::foreign_value(const SimulatedRange& range) const {
  constexpr size_t kOftenMadeOnceIn = 50;
  constexpr size_t kManyRows = 5;
  if (!range.few_valued()) return std::nullopt;
  ForeignValue commonest;
  size_t all = 0;
  for (const ForeignValue& cell : tally_) {
    const NearestMade made = nearest_made(range, cell.value);
    if (made.same || kOftenMadeOnceIn * made.rows < range.rows) continue;
    all += cell.rows;
    if (cell.rows > commonest.rows) commonest = cell;
  }
  const bool many = (commonest.rows >= kManyRows && 100 * commonest.rows >= rows_) ||
                    (all > 2 && 4 * all >= rows_);
  return many ? std::optional(commonest) : std::nullopt;
}

// Outputs that take both signs come as near to 0 as one likes, at some theta that was not tried.
// And no change of unit gives data the other sign.
bool ObservedColumn::on_another_scale(const SimulatedRange& range) const {
  constexpr double kFactor = 5;
  const bool one_sign = (range.least >= 0 && tally_.back().value > 0) ||
                        (range.most <= 0 && tally_.front().value < 0);
  return range.most_size > 0 &&
         (median_size_ > kFactor * range.most_size ||
          (one_sign && large_size_ > 0 && kFactor * large_size_ < range.least_size));
}

}  // namespace scbd
