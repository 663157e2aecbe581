#include "problem/data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "base/bad_setting.hpp"
#include "input/table/column_checks.hpp"
#include "input/table_reader.hpp"
#include "input/text_file.hpp"
#include "problem/parameter_space.hpp"
#include "problem/prior_assignment.hpp"
#include "runtime/open_simulator.hpp"

namespace scbd {
namespace {

bool has_foreign_letters(const TableColumn& column) {
  return std::ranges::any_of(column.levels, [](const std::string& level) {
    return std::ranges::any_of(level, [](char byte) { return (byte & 0x80) != 0; });
  });
}

Warning dropped_rows_warning(const Table& table, const TableFormat& format,
                             const LossRecord& record) {
  // The user asked for this. But past a third of the rows, the rest may well be unlike the whole.
  constexpr uint64_t kManyRowsIn = 3;
  const uint64_t rows = table.columns.front().values.size();
  const bool missing_text = std::ranges::any_of(record.columns_read, [&](uint32_t position) {
    const TableColumn& column = table.columns[position];
    return !column.levels.empty() &&
           std::ranges::any_of(column.values, [](double code) { return std::isnan(code); });
  });
  return {
      "dropped-rows",
      fmt::format("Dropped {} of the {} rows of {} for missing cells, as loss.missing asks. The "
                  "posterior rests on the others.{}",
                  record.dropped_rows, rows, table.source,
                  missing_text && !format.missing_marks
                      ? " If NA is really a level, set loss.missing_marks to []."
                      : ""),
      kManyRowsIn * record.dropped_rows > rows
          ? Finding{Severity::kCare, "over a third of the rows were dropped"}
          : Finding{Severity::kNote}};
}

const CleanColumn* column_named(const std::vector<CleanColumn>& columns, const std::string& name) {
  const auto column = std::ranges::find(columns, name, &CleanColumn::name);
  return column != columns.end() ? &*column : nullptr;
}

void add_cell_doubts(const Table& table, const TableColumn& column, const TableFormat& format,
                     const Loss& loss, DataDoubts& doubts) {
  const auto add = [&](std::optional<Warning> warning) {
    if (warning) doubts.warnings.push_back(std::move(*warning));
  };
  const SimulatedColumns none;
  const SimulatedColumns& simulated = loss.simulator() ? loss.simulator()->columns() : none;
  const CleanColumn* output = column_named(simulated.outputs, column.name);
  if (!column.levels.empty()) {
    // A simulator's labels were folded or refused already, and so were those that are listed.
    if (loss.record().listed_columns.contains(column.name)) return;
    if (output == nullptr && column_named(simulated.covariates, column.name) == nullptr) {
      add(table::similar_levels(table, column));
    }
    if (!format.missing_marks) add(table::level_like_mark(table, column));
    return;
  }
  const std::vector<uint64_t>& dropped = loss.record().dropped;
  if (dropped.empty() || dropped.back() + 1 < column.values.size()) {
    add(table::total_row(table, column));
  }
  if (format.missing_marks) return;
  for (table::FarValue& far : table::far_values(table, column)) {
    if (output == nullptr) {
      add(std::move(far.warning));
    } else {
      doubts.far_outputs.push_back({column.name, far.value, std::move(far.warning)});
    }
  }
}

// A step of a grouped series names its group, and a hidden row that is skipped leaves a blank one.
TableFormat format_of_data(const Settings& settings) {
  TableFormat format = settings.loss.format;
  if (!settings.groups.column.empty()) format.label_columns.push_back(settings.groups.column);
  for (const auto& listed : listed_levels(settings)) format.label_columns.push_back(listed.first);
  const auto options = nlohmann::json::parse(settings.loss.options);
  format.blank_rows_are_steps = options.value("series", nlohmann::json()) == true &&
                                settings.groups.column.empty() &&
                                !format.skip_hidden_rows.value_or(false);
  return format;
}

}  // namespace

Levels listed_levels(const Settings& settings) {
  try {
    return nlohmann::json::parse(settings.loss.options).value("levels", Levels());
  } catch (const nlohmann::json::exception&) {
    return {};  // The loss names the fault.
  }
}

std::vector<std::vector<double>> trial_thetas(const ModelInfo& info, const Settings& settings) {
  constexpr size_t kDraws = 64;  // Most of a prior may be impossible.
  const ParameterSpace space(info, settings.prior);
  std::vector<std::vector<double>> thetas;
  for (const auto& initial : settings.sampler.initial) {
    thetas.push_back(space.theta(space.named_state(initial, "sampler.initial")));
  }
  Random random(Stream(0, Purpose::kCheck));
  for (size_t i = 0; space.proper() && i < kDraws; ++i) {
    thetas.push_back(space.theta(space.draw(random)));
  }
  thetas.push_back(space.theta(space.state(std::vector<double>(space.dimension()))));
  return thetas;
}

std::shared_ptr<const Table> table_named(const std::string& name, const TableFormat& format,
                                         const std::string& folder, const Tables& given) {
  const auto marked = [&](const std::shared_ptr<const Table>& table) {
    return std::make_shared<const Table>(with_missing_marks(*table, format));
  };
  if (const auto named = given.find(name); named != given.end()) return marked(named->second);
  const std::string path = resolve_path(folder, name);
  for (const auto& [other, table] : given) {
    // As config.json has it.
    if (!other.empty() && resolve_path(folder, other) == path) return marked(table);
  }
  return std::make_shared<const Table>(read_table(path, format));
}

std::shared_ptr<const Table> find_table(const Settings& settings, const Tables& given) {
  if (settings.loss.data.empty() && !given.contains("")) return nullptr;
  try {
    return table_named(settings.loss.data, format_of_data(settings), settings.folder, given);
  } catch (const BadSetting&) {
    throw;
  } catch (const BadInput& failure) {
    throw BadSetting("loss.data", failure.what());
  }
}

Loss make_loss(const Registry& registry, const Settings& settings,
               const std::shared_ptr<const Table>& table,
               std::optional<AbsentSimulator> absent_simulator) {
  const LossSettings& wanted = settings.loss;
  try {
    return {registry,
            {.name = wanted.name,
             .options = wanted.options,
             .simulator = wanted.simulator,
             .simulator_options = wanted.simulator_options,
             .table = table,
             .drop_missing = wanted.missing == Missing::kDrop,
             .keep_missing = wanted.missing == Missing::kKeep,
             .folder = settings.folder,
             .failures = wanted.failures,
             .prior_ranges = prior_ranges(settings.prior),
             .as_release_1_1 = wanted.format.as_release_1_1,
             .trial_thetas = [&](const ModelInfo& info) { return trial_thetas(info, settings); },
             .absent_simulator = std::move(absent_simulator)}};
  } catch (const BadSetting&) {
    throw;
  } catch (const BadInput& failure) {
    if (!table) throw;
    throw BadInput(failure.what() + how_it_was_read(*table));
  }
}

DataDoubts data_doubts(const Table& table, const TableFormat& format, const Loss& loss) {
  constexpr size_t kMostWarnings = 10;
  const LossRecord& record = loss.record();
  if (!record.read_data) {
    return {
        {{"data-unused",
          fmt::format("The loss \"{}\" read nothing from {}. Check the loss, or remove loss.data.",
                      record.name, table.source),
          {.gist = "the loss read nothing from the table"}}}};
  }
  DataDoubts doubts;
  bool foreign_labels = false;
  for (const uint32_t position : record.columns_read) {
    const TableColumn& column = table.columns[position];
    foreign_labels = foreign_labels || has_foreign_letters(column);
    if (doubts.warnings.size() < kMostWarnings)
      add_cell_doubts(table, column, format, loss, doubts);
  }
  const auto note = [&](const char* code, const std::string& message) {
    doubts.warnings.push_back({code, message, {Severity::kNote}});
  };
  for (const std::string& inferred : table.notes) {
    note("table-layout", fmt::format("{}: {}.", table.source, inferred));
  }
  if (!table.skipped_comments.empty()) {
    note("commented-rows", fmt::format("{}: {}.", table.source, table.skipped_comments));
  }
  if (table.taken_for_windows_1252 && foreign_labels) note("table-encoding", encoding_note(table));
  if (record.dropped_rows > 0)
    doubts.warnings.push_back(dropped_rows_warning(table, format, record));
  return doubts;
}

std::vector<Warning> group_label_doubts(const Table& table, const Settings& settings) {
  if (listed_levels(settings).contains(settings.groups.column)) return {};
  TableColumn column = table.columns[TableAccess(&table, false).find(settings.groups.column)];
  std::vector<Warning> doubts;
  if (const auto alike = table::similar_levels(table, column)) doubts.push_back(*alike);
  if (column.bad_cells.empty() || settings.loss.format.missing_marks) return doubts;
  column.read_as_spelt();
  if (const auto mark = table::level_like_mark(table, column)) doubts.push_back(*mark);
  return doubts;
}

}  // namespace scbd
