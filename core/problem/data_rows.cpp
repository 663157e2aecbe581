#include "problem/data_rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "base/bad_setting.hpp"
#include "base/names.hpp"
#include "base/spelling.hpp"
#include "problem/data.hpp"
#include "runtime/features.hpp"
#include "runtime/open_simulator.hpp"
#include "runtime/table_access.hpp"

namespace scbd {
namespace {

size_t label_position(const Table* table, const std::string& name, LabelSetting setting) {
  if (table == nullptr) {
    throw BadSetting(setting.key, fmt::format("the run has no table to find {}s in", setting.noun));
  }
  return blame(setting.key, [&] { return TableAccess(table, false).find(name); });
}

// The cells of the rows that the loss got.
std::vector<double> kept_cells(const TableColumn& column, const std::vector<uint64_t>& dropped) {
  std::vector<double> cells;
  for (size_t row = 0; row < column.values.size(); ++row) {
    if (!std::ranges::binary_search(dropped, row)) cells.push_back(column.values[row]);
  }
  return cells;
}

std::string other_spelling(const std::string& label, const std::string& first) {
  return fmt::format(R"("{}" looks like another spelling of "{}". Mend it or, if they are two )"
                     "groups, list all labels in loss.options.levels",
                     excerpt(label), excerpt(first));
}

// A frame saves its whole numbers as 7.0 once their column has had a missing cell.
std::string label_of(const TableColumn& column, double cell, bool is_numeral) {
  if (column.logical) return cell != 0 ? "True" : "False";
  if (column.levels.empty())
    return cell == std::round(cell) ? fmt::format("{:.0f}", cell) : fmt::format("{}", cell);
  const std::string& label = column.levels[static_cast<size_t>(cell)];
  return is_numeral && label.ends_with(".0") ? label.substr(0, label.size() - 2) : label;
}

// The first row whose number may stand for two labels, with the reason.
std::optional<std::pair<size_t, std::string>> ambiguous_number(const TableColumn& column) {
  constexpr double kLeastInexact = 0x1p53;
  std::map<double, double> spellings;
  for (size_t row = 0; row < column.values.size() && column.levels.empty(); ++row) {
    const double cell = column.values[row];
    // A spreadsheet saves a long one as 1.23457E+17.
    if (std::abs(cell) >= kLeastInexact &&
        (!column.as_spelt ||
         column.as_spelt->levels[static_cast<size_t>(column.as_spelt->values[row])]
                 .find_first_not_of("0123456789") != std::string::npos))
      return {{row, "so long a number cannot be told from its neighbours. Make the labels text"}};
    if (!column.as_spelt || !(std::abs(cell) < kLeastInexact)) continue;
    const double own = column.as_spelt->values[row];
    const double first = spellings.emplace(cell, own).first->second;
    if (first == own) continue;
    const std::vector<std::string>& labels = column.as_spelt->levels;
    return {{row,
             other_spelling(labels[static_cast<size_t>(own)], labels[static_cast<size_t>(first)])}};
  }
  return std::nullopt;
}

std::vector<std::vector<std::string>> column_labels(const Loss& loss) {
  const std::vector<std::string>& names = loss.row_layout().names;
  std::vector<std::vector<std::string>> labels(names.size());
  if (loss.simulator() == nullptr) return labels;
  const SimulatedColumns& known = loss.simulator()->columns();
  for (const std::vector<CleanColumn>* columns : {&known.outputs, &known.covariates}) {
    for (const CleanColumn& column : *columns) {
      const auto name = std::ranges::find(names, column.name);
      if (name != names.end() && !column.logical) labels[name - names.begin()] = column.levels;
    }
  }
  return labels;
}

std::map<std::string, CovariateType> covariate_types(const Table* table, const Loss& loss) {
  std::map<std::string, CovariateType> types;
  if (loss.simulator() == nullptr) return types;
  for (const CleanColumn& clean : loss.simulator()->columns().covariates) {
    const TableColumn& column = table->columns[TableAccess(table, false).find(clean.name)];
    types[clean.name] = {clean.logical              ? "logical"
                         : !column.own_type.empty() ? column.own_type
                         : column.levels.empty()    ? "number"
                                                    : "text",
                         column.declared};
  }
  return types;
}

}  // namespace

uint64_t DataRows::table_row(size_t place) const {
  uint64_t row = place;
  for (const uint64_t gone : dropped) {
    if (gone > row) break;
    ++row;
  }
  return row + 1;
}

std::shared_ptr<const Table> with_label_columns(std::shared_ptr<const Table> table,
                                                const Settings& settings) {
  const Levels listed = table ? listed_levels(settings) : Levels();
  if (listed.empty() && settings.calibration.cluster.empty() && settings.groups.column.empty())
    return table;
  const auto copy = table ? std::make_shared<Table>(*table) : nullptr;
  for (const auto& [name, labels] : listed) {
    for (TableColumn& column : copy->columns) {
      if (caseless(column.name) != caseless(name)) continue;
      column.read_as_spelt();
      if (caseless(name) == caseless(settings.groups.column)) column.declared = labels;
    }
  }
  for (const auto& [name, setting] : {std::pair{settings.calibration.cluster, kClusterColumn},
                                      std::pair{settings.groups.column, kGroupColumn}}) {
    if (name.empty()) continue;
    const size_t position = label_position(copy.get(), name, setting);
    copy->columns[position].kind = ColumnKind::kRowNames;
  }
  return copy;
}

RowLabels read_row_labels(const Table* table, const std::string& name, LabelSetting setting,
                          const Loss& loss, size_t row_count) {
  const size_t position = label_position(table, name, setting);
  const TableColumn& stored = table->columns[position];
  const bool all_numbers = stored.bad_cells.empty();
  const TableColumn& column = stored.as_spelt && setting.refuses_slips ? *stored.as_spelt : stored;
  const bool numerals = &column != &stored && all_numbers;
  const DataRows rows{.dropped = loss.record().dropped};
  const auto refuse = [&](size_t row, const std::string& fault) {
    throw BadSetting(setting.key, fmt::format("{}, row {}, column \"{}\": {}", table->source, row,
                                              excerpt(stored.name), fault));
  };
  if (!column.bad_cells.empty()) {
    const BadCell& cell = column.bad_cells.front();
    refuse(cell.row + 1,
           fmt::format(
               "\"{}\" stands among numbers; label the {}s with numbers alone, or with words alone",
               excerpt(cell.text), setting.noun));
  }
  if (const auto found = setting.refuses_slips ? ambiguous_number(stored) : std::nullopt) {
    refuse(found->first + 1, found->second);
  }
  const std::vector<double> cells = kept_cells(column, rows.dropped);
  if (cells.size() != row_count) {
    throw BadSetting(
        setting.key,
        fmt::format("the loss \"{}\" has {} observations, which are not the {} rows of {}",
                    loss.record().name, row_count, cells.size(), table->source));
  }
  std::map<double, uint32_t> numbers;
  std::map<std::string, std::string> by_spelling;
  const std::set declared(column.declared.begin(), column.declared.end());
  RowLabels found;
  for (const double cell : cells) {
    if (std::isnan(cell)) {
      refuse(rows.table_row(found.of_rows.size()),
             fmt::format("the row has no {}. Its cell is empty, or has a mark such as NA, which "
                         "loss.missing_marks can change",
                         setting.noun));
    }
    const auto [entry, added] = numbers.emplace(cell, numbers.size());
    if (added) found.labels.push_back(label_of(column, cell, numerals));
    if (added && setting.refuses_slips && !column.levels.empty() && !numerals) {
      const std::string& label = found.labels.back();
      const size_t row = rows.table_row(found.of_rows.size());
      const auto [first, is_new] = by_spelling.emplace(loose_spelling(label), label);
      if (declared.empty() && !is_new) refuse(row, other_spelling(label, first->second));
      if (!declared.empty() && !declared.contains(label))
        refuse(row,
               fmt::format("\"{}\" is none of the labels in loss.options.levels", excerpt(label)));
    }
    found.of_rows.push_back(entry->second);
  }
  return found;
}

DataRows describe_rows(const Table* table, const Loss& loss, const CalibrationSettings& settings) {
  DataRows rows{.dropped = loss.record().dropped,
                .dependence = {.lags = settings.lags, .automatic_lags = settings.automatic_lags}};
  if (settings.lags > 0 && settings.lags >= loss.row_count()) {
    throw BadSetting("calibration.lags", fmt::format("{} lags are too many for {} rows",
                                                     settings.lags, loss.row_count()));
  }
  if (!settings.cluster.empty()) {
    RowLabels clusters =
        read_row_labels(table, settings.cluster, kClusterColumn, loss, loss.row_count());
    if (clusters.labels.size() < 2) {
      throw BadSetting(kClusterColumn.key,
                       fmt::format("all rows have the same \"{}\", and one cluster cannot show how "
                                   "clusters vary",
                                   excerpt(settings.cluster)));
    }
    rows.dependence.clusters = std::move(clusters.of_rows);
  }
  if (loss.offers(Extension::kRows)) rows.labels = column_labels(loss);
  rows.covariates = covariate_types(table, loss);
  return rows;
}

}  // namespace scbd
