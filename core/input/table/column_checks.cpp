#include "input/table/column_checks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <string_view>
#include <unordered_map>

#include "base/bad_setting.hpp"
#include "base/sorting.hpp"
#include "base/spelling.hpp"
#include "input/table/numbers.hpp"

namespace scbd::table {
namespace {

constexpr size_t kMostLevels = 100'000;  // More are names or notes, not categories.

bool looks_like_missing_mark(const TableColumn& column, const std::string& level) {
  const std::string loose = loose_spelling(level);
  constexpr std::array<std::string_view, 6> kWords{"na", "n/a", "nan", "null", "missing", "(null)"};
  if (loose.find_first_not_of("?*-_") == std::string::npos) {
    // Beside "+" or "**", a "-" or a "*" is a grade.
    return loose.find_first_of("-*") == std::string::npos ||
           std::ranges::none_of(column.levels, [&](const std::string& other) {
             return other != level && other.find_first_not_of("+-*") == std::string::npos;
           });
  }
  return is_spreadsheet_error(level) || std::ranges::find(kWords, loose) != kWords.end();
}

std::string place_of(const Table& table, const TableColumn& column, double value) {
  return table.place(std::ranges::find(column.values, value) - column.values.begin());
}

std::string shown_level(const Table& table, const TableColumn& column, size_t level) {
  return fmt::format("\"{}\" ({})", excerpt(column.levels[level]),
                     place_of(table, column, static_cast<double>(level)));
}

Warning about_column(const char* code, const Table& table, const TableColumn& column,
                     const std::string& text, const std::string& gist) {
  return {code,
          fmt::format("{}: column \"{}\" {}", table.source, excerpt(column.name), text),
          {.gist = gist}};
}

// A column's distinct numbers in rising order, and how many rows hold each.
struct Tally {
  std::vector<double> values;
  std::vector<size_t> counts;
  size_t rows = 0;

  explicit Tally(std::vector<double> cells) {
    std::erase_if(cells, [](double cell) { return std::isnan(cell); });
    sort_values(cells);
    rows = cells.size();
    for (const double cell : cells) {
      if (values.empty() || cell != values.back()) {
        values.push_back(cell);
        counts.push_back(0);
      }
      ++counts.back();
    }
  }

  // From the tenth to the ninetieth percentile of the distinct values, without the one at `place`.
  // Each value counts once, so a second mark does not widen it.
  [[nodiscard]] double width_without(size_t place) const {
    const size_t trimmed = (values.size() - 1) / 10;
    const auto at = [&](size_t rank) { return values[rank < place ? rank : rank + 1]; };
    return at(values.size() - 2 - trimmed) - at(trimmed);
  }

  [[nodiscard]] double gap_around(size_t place) const {
    return std::min(place > 0 ? values[place] - values[place - 1] : HUGE_VAL,
                    place + 1 < values.size() ? values[place + 1] - values[place] : HUGE_VAL);
  }
};

bool is_nines(double value) {
  constexpr std::array kNines{99.0,   99.9,   99.99,  999.0,   999.9,
                              999.99, 9999.0, 9999.9, 99999.0, 999999.0};
  return std::abs(value) >= 99 && std::ranges::find(kNines, std::abs(value)) != kNines.end();
}

// Among a few values, such as counts or doses, gaps are natural. So there the gap must be wider,
// and a positive value that is as common as the others is a part of the design.
bool repeats_far_off(const Tally& tally, size_t place) {
  constexpr size_t kManyValues = 20;
  constexpr double kGapAmongFew = 3;
  const size_t distinct = tally.values.size();
  if (tally.counts[place] < 2 || distinct < 3) return false;
  const double gap = tally.gap_around(place) / tally.width_without(place);
  if (distinct > kManyValues) return gap > 1;
  const bool designed = 2 * tally.counts[place] * distinct >= tally.rows;
  return gap > kGapAmongFew && (tally.values[place] < 0 || (!designed && distinct > 3));
}

}  // namespace

std::optional<Warning> similar_levels(const Table& table, const TableColumn& column) {
  constexpr size_t kPairsShown = 3;
  std::unordered_map<std::string, size_t> first_spelt;
  std::string pairs;
  size_t pair_count = 0;
  for (size_t i = 0; i < std::min(column.levels.size(), kMostLevels); ++i) {
    const auto [first, added] = first_spelt.try_emplace(loose_spelling(column.levels[i]), i);
    if (!added && ++pair_count <= kPairsShown) {
      pairs +=
          fmt::format("{}{} and {}", pairs.empty() ? "" : "; ",
                      shown_level(table, column, first->second), shown_level(table, column, i));
    }
  }
  if (pair_count == 0) return std::nullopt;
  return about_column(
      "similar-levels", table, column,
      fmt::format("has levels that differ only in letter case, Unicode form, width, spaces, markup "
                  "or a full stop: {}{}. They were read as different levels. If they mean the "
                  "same, spell them alike.",
                  pairs, pair_count > kPairsShown ? "; and more" : ""),
      "one level may have been read as two");
}

std::optional<Warning> level_like_mark(const Table& table, const TableColumn& column) {
  for (size_t i = 0; i < std::min(column.levels.size(), kMostLevels); ++i) {
    const bool decimal = column.declared.empty() && classify(column.levels[i]) > Content::kPlain;
    if (!decimal && !looks_like_missing_mark(column, column.levels[i])) continue;
    return about_column(
        "suspect-cells", table, column,
        fmt::format("is {}text, so {} was read as a category. If {} a missing cell, list it in "
                    "loss.missing_marks.",
                    decimal ? "mostly " : "", shown_level(table, column, i),
                    decimal ? "the text marks" : "it marks"),
        "a mark for missing cells may have been read as a category");
  }
  return std::nullopt;
}

std::vector<FarValue> far_values(const Table& table, const TableColumn& column) {
  constexpr size_t kMostNamed = 3;
  const Tally tally(column.values);
  double least = HUGE_VAL;
  double most = -HUGE_VAL;
  for (size_t i = 0; i < tally.values.size(); ++i) {
    if (is_nines(tally.values[i]) || repeats_far_off(tally, i)) continue;
    least = std::min(least, tally.values[i]);
    most = std::max(most, tally.values[i]);
  }
  std::vector<FarValue> found;
  for (size_t i = 0; least < most && i < tally.values.size() && found.size() < kMostNamed; ++i) {
    const double value = tally.values[i];
    const bool far_nines =
        is_nines(value) &&
        (std::max(least - value, value - most) > most - least || (value < 0 && least >= 0));
    if (!far_nines && !repeats_far_off(tally, i)) continue;
    found.push_back(
        {value,
         about_column(
             "suspect-cells", table, column,
             fmt::format(
                 "holds {} in {} row(s), from {}, while its other values run from {} to {}. "
                 "It was read as a number. If it marks a missing cell, list it in "
                 "loss.missing_marks. If it is a measurement, give loss.missing_marks "
                 R"(without it, such as ["NA"].)",
                 value, tally.counts[i], place_of(table, column, value), least, most),
             fmt::format("{} in column \"{}\" may mark missing cells, and was read as a number",
                         value, excerpt(column.name)))});
  }
  return found;
}

// Cells are often rounded after they were added up, so a total beyond all other cells may miss
// their sum a little. One among them must match to the last digit, and not by chance in whole
// numbers.
std::optional<Warning> total_row(const Table& table, const TableColumn& column) {
  constexpr size_t kFewestTerms = 4;
  constexpr double kRounding = 0.005;
  const double last = column.values.back();
  double sum = 0;
  double size = 0;
  double least = HUGE_VAL;
  double most = -HUGE_VAL;
  size_t terms = 0;
  for (const double cell : std::span(column.values).first(column.values.size() - 1)) {
    if (std::isnan(cell)) continue;
    sum += cell;
    size += std::abs(cell);
    least = std::min(least, cell);
    most = std::max(most, cell);
    terms += cell != 0 ? 1 : 0;
  }
  const bool beyond = last < least || last > most;
  const bool fine_grained = std::abs(10 * last - std::round(10 * last)) > 1e-6;
  const double slack = beyond ? kRounding * std::abs(last) : fine_grained ? 1e-9 * size : -1;
  if (terms < kFewestTerms || !(std::abs(last - sum) <= slack)) return std::nullopt;
  return about_column("suspect-cells", table, column,
                      fmt::format("ends with {} ({}), which is the sum of the rows above. If that "
                                  "row is a total, remove it. If it is an observation, move it up.",
                                  last, table.place(column.values.size() - 1)),
                      "the table's last row looks like a total, and was read as an observation");
}

}  // namespace scbd::table
