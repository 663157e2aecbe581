#include "problem/data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/bad_setting.hpp"
#include "input/table/column_checks.hpp"
#include "input/table_reader.hpp"
#include "input/text_file.hpp"
#include "problem/prior_assignment.hpp"

namespace scbd {
namespace {

const char* warning_code(TableDoubt::Kind kind) {
  switch (kind) {
    case TableDoubt::Kind::kEncoding:
      return "table-encoding";
    case TableDoubt::Kind::kCommentedRows:
      return "commented-rows";
    case TableDoubt::Kind::kSimilarLevels:
      return "similar-levels";
    case TableDoubt::Kind::kSuspectCells:
      break;
  }
  return "suspect-cells";
}

// A line for each note or doubt that `message` does not hold already.
std::string how_it_was_read(const Table& table, const std::string& message) {
  std::string lines;
  for (const std::string& note : table.notes) {
    if (message.find(note) == std::string::npos)
      lines += fmt::format("\nIn {}, {}.", table.source, note);
  }
  for (const TableDoubt& doubt : table.doubts) lines += "\n" + doubt.message;
  return lines;
}

}  // namespace

std::shared_ptr<const Table> find_table(
    const Settings& settings, const std::map<std::string, std::shared_ptr<const Table>>& given) {
  const std::string& data = settings.loss.data;
  const TableFormat& format = settings.loss.format;
  const auto marked = [&](const std::shared_ptr<const Table>& table) {
    return format.missing_marks ? std::make_shared<const Table>(with_missing_marks(*table, format))
                                : table;
  };
  if (const auto named = given.find(data); named != given.end()) return marked(named->second);
  if (data.empty()) return nullptr;
  const std::string path = resolve_path(settings.folder, data);
  for (const auto& [name, table] : given) {
    // As config.json has it.
    if (!name.empty() && resolve_path(settings.folder, name) == path) return marked(table);
  }
  try {
    return std::make_shared<const Table>(read_table(path, format));
  } catch (const BadSetting&) {
    throw;
  } catch (const BadInput& failure) {
    throw BadSetting("loss.data", failure.what());
  }
}

Loss make_loss(const Registry& registry, const Settings& settings,
               const std::shared_ptr<const Table>& table) {
  const LossSettings& wanted = settings.loss;
  try {
    return {registry,
            {.name = wanted.name,
             .options = wanted.options,
             .simulator = wanted.simulator,
             .simulator_options = wanted.simulator_options,
             .table = table,
             .drop_missing = wanted.drop_missing,
             .folder = settings.folder,
             .failures = wanted.failures,
             .prior_ranges = prior_ranges(settings.prior)}};
  } catch (const BadSetting&) {
    throw;
  } catch (const BadInput& failure) {
    if (!table) throw;
    throw BadInput(failure.what() + how_it_was_read(*table, failure.what()));
  }
}

std::vector<Warning> data_warnings(const Table& table, const TableFormat& format,
                                   const LossRecord& record) {
  constexpr size_t kMostDoubts = 10;
  if (!record.read_data) {
    return {
        {"data-unused",
         fmt::format("The loss \"{}\" read nothing from {}. Check the loss, or remove loss.data.",
                     record.name, table.source)}};
  }
  std::vector<Warning> warnings;
  warnings.reserve(table.notes.size());
  for (const std::string& note : table.notes) {
    warnings.push_back({"table-layout", fmt::format("{}: {}. If that is wrong, tidy the file.",
                                                    table.source, note)});
  }
  std::vector<TableDoubt> doubts = table.doubts;
  bool missing_text = false;
  for (const uint32_t position : record.columns_read) {
    const TableColumn& column = table.columns[position];
    missing_text = missing_text ||
                   (!column.levels.empty() && std::ranges::any_of(column.values, [](double code) {
                     return std::isnan(code);
                   }));
    if (doubts.size() >= kMostDoubts) continue;
    for (TableDoubt& doubt : table::doubts_about(table, column, format.missing_marks.has_value())) {
      doubts.push_back(std::move(doubt));
    }
  }
  for (const TableDoubt& doubt : doubts)
    warnings.push_back({warning_code(doubt.kind), doubt.message});
  if (record.dropped_rows > 0) {
    warnings.push_back(
        {"dropped-rows",
         fmt::format("Dropped {} of the {} rows of {} for missing cells, as loss.missing asks. The "
                     "posterior rests on "
                     "the others.{}",
                     record.dropped_rows, table.columns.front().values.size(), table.source,
                     missing_text && !format.missing_marks
                         ? " If NA is really a level, set loss.missing_marks to []."
                         : "")});
  }
  return warnings;
}

}  // namespace scbd
