#include "api/memory_table.hpp"

#include <fmt/format.h>

#include <cmath>
#include <unordered_map>

#include "api/boundary.hpp"
#include "input/table_reader.hpp"

namespace scbd::api {
namespace {

// Plugins are promised distinct levels that occur, in order of first appearance.
void renumber_levels(TableColumn& column, const scbd_column& given) {
  not_null(given.levels, "levels");
  std::unordered_map<std::string_view, size_t> positions;
  for (size_t row = 0; row < column.values.size(); ++row) {
    double& code = column.values[row];
    if (std::isnan(code)) continue;
    if (code < 0 || code >= given.level_count || code != std::floor(code)) {
      throw BadInput(fmt::format("row {} of column \"{}\" is {}, which is none of its {} levels.",
                                 row + 1, column.name, code, given.level_count));
    }
    const char* level = not_null(given.levels[static_cast<size_t>(code)], "levels[i]");
    const auto [entry, is_new] = positions.try_emplace(level, positions.size());
    if (is_new) column.levels.emplace_back(level);
    code = static_cast<double>(entry->second);
  }
}

TableColumn copy_column(std::string name, const scbd_column& given) {
  name.erase(name.find_last_not_of(" \t") + 1);
  name.erase(0, name.find_first_not_of(" \t"));
  if (given.row_count == 0) throw BadInput("column \"" + name + "\" has no rows.");
  TableColumn column{.name = std::move(name)};
  not_null(given.values, "values");
  column.values.assign(given.values, given.values + given.row_count);
  column.time = (given.flags & SCBD_CELLS_TIME) != 0;
  if ((given.flags & SCBD_CELLS_REAL) != 0) column.own_type = "number";
  if ((given.flags & SCBD_CELLS_INTEGER) != 0) column.own_type = "integer";
  if ((given.flags & SCBD_CELLS_RANKED) != 0) column.own_type = "ranked";
  if (given.level_count == 0) {
    column.logical = (given.flags & SCBD_CELLS_LOGICAL) != 0;
    return column;
  }
  column.kind = ColumnKind::kText;
  column.mixed = (given.flags & SCBD_CELLS_MIXED) != 0;
  renumber_levels(column, given);
  for (uint32_t i = 0; (given.flags & SCBD_CELLS_ORDERED) != 0 && i < given.level_count; ++i) {
    column.declared.emplace_back(not_null(given.levels[i], "levels[i]"));
  }
  return column;
}

}  // namespace

Table copy_table(const std::string& name, const char* const* column_names,
                 const scbd_column* const* columns, uint32_t count) {
  if (count == 0) throw BadInput("a table needs at least one column.");
  not_null(column_names, "column_names");
  not_null(columns, "columns");
  Table table{.source = name.empty() ? "the table in memory" : name};
  for (uint32_t j = 0; j < count; ++j) {
    table.columns.push_back(copy_column(not_null(column_names[j], "column_names[j]"),
                                        received(columns[j], "columns[j]")));
    const TableColumn& first = table.columns.front();
    const TableColumn& last = table.columns.back();
    if (last.values.size() != first.values.size()) {
      throw BadInput(fmt::format(R"(column "{}" has {} rows, but "{}" has {}.)", last.name,
                                 last.values.size(), first.name, first.values.size()));
    }
  }
  if (TableColumn& first = table.columns.front();
      count > 1 && !first.name.empty() && names_rows(first.name)) {
    first.kind = ColumnKind::kRowNames;
  }
  return table;
}

}  // namespace scbd::api
