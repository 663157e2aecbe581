#include "runtime/table_access.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/bad_setting.hpp"
#include "base/names.hpp"
#include "base/version.hpp"
#include "runtime/times.hpp"

namespace scbd {
namespace {

CleanColumn without(const TableColumn& column, const std::vector<bool>& missing) {
  CleanColumn clean{.name = column.name, .logical = column.logical};
  clean.values.reserve(missing.size());
  std::vector<double> codes(column.levels.size(), -1);
  for (size_t row = 0; row < missing.size(); ++row) {
    if (missing[row]) {
      continue;
    }
    double value = column.values[row];
    if (!codes.empty() && !std::isnan(value)) {
      const auto level = static_cast<size_t>(value);
      if (codes.at(level) < 0) {
        codes[level] = static_cast<double>(clean.levels.size());
        clean.levels.push_back(column.levels[level]);
      }
      value = codes[level];
    }
    clean.values.push_back(value);
  }
  return clean;
}

}  // namespace

std::span<const TableColumn> TableAccess::columns() const {
  return table_ != nullptr ? std::span(table_->columns) : std::span<const TableColumn>();
}

const Table& TableAccess::table() const {
  if (columns().empty()) {
    throw BadSetting("loss.data", "this loss needs a table: give the path of one");
  }
  return *table_;
}

uint32_t TableAccess::find(const std::string& name) const {
  const std::string wanted = caseless(name);
  std::vector<uint32_t> exact;
  std::vector<uint32_t> alike;
  std::vector<std::string> known;
  for (const TableColumn& column : table().columns) {
    if (caseless(column.name) == wanted) {
      (column.name == name ? exact : alike).push_back(static_cast<uint32_t>(known.size()));
    }
    known.push_back(excerpt(column.name));
  }
  const std::vector<uint32_t>& matches = exact.empty() ? alike : exact;
  if (matches.empty()) {
    throw BadInput(fmt::format("{} has no column \"{}\".{}", table_->source, excerpt(name),
                               suggestion(name, known)));
  }
  if (matches.size() > 1) {
    throw BadInput(fmt::format("{}: columns {} and {} are both called \"{}\"; rename one",
                               table_->source, matches[0] + 1, matches[1] + 1, excerpt(name)));
  }
  return matches.front();
}

void TableAccess::refuse(const TableColumn& column, size_t row, const std::string& fault) const {
  throw BadInput(fmt::format("{}, {}, column \"{}\": {}", table_->source, table_->place(row),
                             excerpt(column.name), fault));
}

void TableAccess::refuse(const TableColumn& column, const StrayLabel& stray) const {
  const auto level = std::ranges::find(column.levels, stray.label) - column.levels.begin();
  const auto row = std::ranges::find(column.values, static_cast<double>(level));
  refuse(column, row - column.values.begin(),
         fmt::format("\"{}\" {}", excerpt(stray.label), stray.reason));
}

void TableAccess::require_readable(const TableColumn& column) const {
  if (!column.bad_cells.empty()) {
    const BadCell& cell = column.bad_cells.front();
    refuse(column, cell.row, fmt::format("\"{}\" {}", excerpt(cell.text), cell.reason));
  }
  if (column.time && column.levels.empty() && !as_release_1_1_) {
    refuse(column, 0, fmt::format("the cell {}", kTimeAdvice));
  }
}

void TableAccess::require_numbers(const TableColumn& column, CleanColumn& clean) const {
  if (column.time || are_dates_or_clock_times(clean.levels) || are_times_with_units(clean.levels)) {
    refuse(column, {clean.levels.front(), kTimeAdvice});
  }
  if (number_as_logical(clean) || (!column.declared.empty() && number_as_written(clean))) {
    clean.levels.clear();
    return;
  }
  const auto word = std::ranges::find_if(column.levels, [](const std::string& level) {
    return level.find_first_not_of("0123456789+-.") != std::string::npos;
  });
  refuse(column, {word == column.levels.end() ? column.levels.front() : *word, BadCell().reason});
}

void TableAccess::number_as_declared(const TableColumn& column, Reading reading,
                                     CleanColumn& clean) const {
  const bool for_simulator = reading == Reading::kForSimulator;
  if (as_release_1_1_) {
    clean.ordered = for_simulator;
    return;
  }
  const bool categorical = !column.declared.empty();
  if (column.time || are_dates_or_clock_times(clean.levels) ||
      (for_simulator && are_times_with_units(clean.levels))) {
    refuse(column, {clean.levels.front(), kTimeAdvice});
  }
  if (number_as_logical(clean) || (for_simulator && categorical && number_as_written(clean))) {
    return;
  }
  if (const auto stray = for_simulator ? stray_spelling(clean) : std::nullopt) {
    refuse(column, *stray);
  }
  if (categorical) renumber(clean, column.declared);
}

std::map<uint32_t, std::vector<std::string>> TableAccess::by_position(const Levels& levels) const {
  constexpr const char* kKey = "loss.options.levels";
  std::map<uint32_t, std::vector<std::string>> orders;
  for (const auto& entry : levels) {
    const uint32_t position = blame(kKey, [&] { return find(entry.first); });
    const std::string name = excerpt(entry.first);
    if (table_->columns[position].levels.empty()) {
      throw BadSetting(kKey,
                       fmt::format("column \"{}\" holds numbers, which keep their values", name));
    }
    if (std::set(entry.second.begin(), entry.second.end()).size() < entry.second.size()) {
      throw BadSetting(kKey, fmt::format("a label of \"{}\" is listed twice", name));
    }
    orders[position] = entry.second;
  }
  return orders;
}

void TableAccess::mark_missing(const TableColumn& column, bool keeps_gaps,
                               std::vector<bool>& missing) const {
  if (column.values.size() != missing.size()) {
    throw BadInput(fmt::format("{}: column \"{}\" has {} rows, but the first has {}",
                               table_->source, excerpt(column.name), column.values.size(),
                               missing.size()));
  }
  for (size_t row = 0; row < missing.size(); ++row) {
    const double value = column.values[row];
    if (std::isinf(value)) {
      refuse(column, row, fmt::format("\"{}\" is not a finite number", value));
    }
    if (std::isnan(value) && !keeps_gaps) {
      if (!drop_missing_) {
        refuse(
            column, row,
            fmt::format(
                R"(the cell is missing (empty, or a mark such as NA). To leave such rows out, set )"
                R"(loss.missing to "drop". Under "keep", the loss "{}" uses a row's other outputs. )"
                R"(To change the marks, set loss.missing_marks)",
                default_loss()));
      }
      missing[row] = true;
    }
  }
}

std::vector<CleanColumn> TableAccess::read(std::span<const uint32_t> positions, Reading reading,
                                           const Levels& levels, size_t with_gaps) {
  if (positions.empty()) {
    return {};
  }
  const std::vector<TableColumn>& all = table().columns;
  std::vector<bool> missing(all.front().values.size());
  for (size_t k = 0; k < positions.size(); ++k) {
    const uint32_t position = positions[k];
    if (position >= all.size()) {
      throw BadInput(fmt::format("{} has {} columns, but column {} is needed", table_->source,
                                 all.size(), uint64_t{position} + 1));
    }
    require_readable(all[position]);
    mark_missing(all[position], k < with_gaps, missing);
  }
  if (std::find(missing.begin(), missing.end(), false) == missing.end()) {
    throw BadInput(
        fmt::format("{} has no {}rows", table_->source, missing.empty() ? "" : "complete "));
  }
  dropped_.resize(missing.size());
  for (size_t row = 0; row < missing.size(); ++row) {
    dropped_[row] = dropped_[row] || missing[row];
  }
  const auto orders = by_position(levels);
  std::vector<CleanColumn> columns;
  for (const uint32_t position : positions) {
    columns_read_.insert(position);
    const TableColumn& column = all[position];
    CleanColumn& clean = columns.emplace_back(without(column, missing));
    if (const auto order = orders.find(position); order != orders.end()) {
      if (const auto stray = renumber(clean, order->second)) refuse(column, *stray);
      listed_columns_.insert(column.name);
    } else if (!clean.levels.empty() && reading == Reading::kNumbers) {
      require_numbers(column, clean);
    } else if (!clean.levels.empty() && reading != Reading::kText) {
      number_as_declared(column, reading, clean);
    }
    cells_.numbers(clean.values);
    for (const std::string& level : clean.levels) {
      cells_.text(level);
    }
  }
  return columns;
}

std::vector<uint64_t> TableAccess::dropped_places() const {
  std::vector<uint64_t> places;
  for (size_t row = 0; row < dropped_.size(); ++row) {
    if (dropped_[row]) {
      places.push_back(row);
    }
  }
  return places;
}

uint64_t TableAccess::dropped_rows() const {
  return std::count(dropped_.begin(), dropped_.end(), true);
}

}  // namespace scbd
