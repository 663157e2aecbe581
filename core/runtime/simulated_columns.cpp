#include "runtime/simulated_columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/bad_setting.hpp"
#include "base/format.hpp"
#include "base/names.hpp"

namespace scbd {
namespace {

using ColumnPositions = std::vector<uint32_t>;

bool holds(const ColumnPositions& positions, uint32_t position) {
  return std::ranges::find(positions, position) != positions.end();
}

ColumnPositions columns_in_option(const TableAccess& table, const Options& options,
                                  const std::string& option) {
  ColumnPositions positions;
  for (const std::string& name : options.strings(option)) {
    const uint32_t position = table.find(name);
    if (holds(positions, position)) {
      throw BadInput(fmt::format(R"(option "{}" names "{}" twice)", option, excerpt(name)));
    }
    positions.push_back(position);
  }
  return positions;
}

[[noreturn]] void refuse_one_wide_row(const std::string& owner, size_t columns) {
  throw BadInput(
      fmt::format("the table is one row of {} columns, but {} makes one column. Each row is one "
                  "observation, so "
                  "transpose the table: it should have {} rows",
                  columns, owner, columns));
}

// The columns of numbers, and any others that the simulator names or that are all there is.
ColumnPositions default_outputs(const TableAccess& table, const ColumnPositions& given,
                                const Levels& levels, const std::string& owner,
                                const AskOutputs& ask) {
  const std::span<const TableColumn> columns = table.columns();
  ColumnPositions outputs;
  ColumnPositions others;
  for (uint32_t position = 0; position < columns.size(); ++position) {
    const TableColumn& column = columns[position];
    if (holds(given, position) || column.kind == ColumnKind::kRowNames) continue;
    const bool plain = table.as_release_1_1() || (!column.logical && !column.time);
    (column.kind == ColumnKind::kNumbers && plain ? outputs : others).push_back(position);
  }
  const bool one_wide_row = columns.front().values.size() == 1 && outputs.size() > 1;
  if (outputs.empty() && others.size() == 1) return others;
  if (others.empty() && !one_wide_row) return outputs;

  // A copy, since the rows that these columns alone would drop are not those of the fit.
  const auto stated = ask(TableAccess(table).read(given, Reading::kForSimulator, levels));
  if (!stated) return outputs;
  if (one_wide_row && stated->count == 1) refuse_one_wide_row(owner, outputs.size());
  for (const uint32_t position : others) {
    const auto names_it = [&](const std::string& name) {
      return folded(name) == folded(columns[position].name);
    };
    if (std::ranges::any_of(stated->names, names_it)) outputs.push_back(position);
  }
  std::ranges::sort(outputs);
  return outputs;
}

}  // namespace

SimulatedColumns read_simulated_columns(TableAccess& table, const Options& options,
                                        const std::string& owner, const AskOutputs& ask,
                                        bool with_gaps) {
  if (table.columns().empty()) {
    throw BadInput("this loss needs observations: set \"loss.data\" to the path of a table");
  }
  const Levels levels = options.string_lists("levels");
  const ColumnPositions given = columns_in_option(table, options, "covariates");
  ColumnPositions positions = columns_in_option(table, options, "columns");
  for (const uint32_t position : given) {
    if (holds(positions, position)) {
      throw BadInput(
          fmt::format(R"(options "columns" and "covariates" both name "{}"; a column is )"
                      "either simulated or given",
                      excerpt(table.columns()[position].name)));
    }
  }
  if (positions.empty()) positions = default_outputs(table, given, levels, owner, ask);
  if (positions.empty()) {
    throw BadInput(
        fmt::format("{} has no column of numbers for {} to simulate. Name the columns "
                    "that it makes in \"loss.options.columns\"",
                    table.table().source, owner));
  }
  const auto output_count = std::ssize(positions);
  positions.insert(positions.end(), given.begin(), given.end());
  SimulatedColumns found{.outputs = table.read(positions, Reading::kForSimulator, levels,
                                               with_gaps ? static_cast<size_t>(output_count) : 0)};
  found.covariates.assign(std::make_move_iterator(found.outputs.begin() + output_count),
                          std::make_move_iterator(found.outputs.end()));
  found.outputs.resize(output_count);
  // A loss compares labels by their numbers, which must not depend on the order of the rows.
  for (CleanColumn& column : found.outputs) {
    if (std::ranges::all_of(column.values, [](double value) { return std::isnan(value); })) {
      throw BadInput(fmt::format(R"(every cell of column "{}" is missing)", excerpt(column.name)));
    }
    if (column.levels.empty() || column.ordered) continue;
    std::vector<std::string> order = column.levels;
    std::ranges::sort(order);
    renumber(column, order);
    column.ordered = false;
  }
  return found;
}

void require_matching_outputs(const std::vector<CleanColumn>& outputs, const Options& options,
                              const std::string& owner, size_t made, bool takes_labels) {
  if (made == 1 && outputs.size() > 1 && outputs.front().values.size() == 1) {
    refuse_one_wide_row(owner, outputs.size());
  }
  std::vector<std::string> names;
  for (const CleanColumn& column : outputs) {
    names.push_back(column.name);
    if (column.levels.empty() || column.ordered || takes_labels) continue;
    throw BadInput(fmt::format(
        "{} makes numbers, but column \"{}\" holds text, which has no natural number. List its "
        "labels in the order of the numbers 0, 1, ... in loss.options, as in {}. If the text marks "
        "missing cells, list it in loss.missing_marks",
        owner, excerpt(column.name), levels_example(column)));
  }
  if (outputs.size() != made) {
    const bool named = !options.strings("columns").empty();
    throw BadInput(fmt::format(
        "{} gives {} an observation, but {} {} ({}); name one column for each number in "
        "\"loss.options.columns\"",
        owner, count_of(made, "number"), named ? "option \"columns\" names" : "the table has",
        count_of(outputs.size(), named ? "column" : "numeric column"), quoted_list(names)));
  }
}

}  // namespace scbd
