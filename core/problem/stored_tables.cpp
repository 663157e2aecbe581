#include "problem/stored_tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "base/bad_setting.hpp"
#include "base/names.hpp"
#include "input/binary_table.hpp"
#include "input/text_file.hpp"
#include "runtime/table_access.hpp"

namespace scbd {
namespace {

std::shared_ptr<const Table> read_bank(const std::string& folder) {
  const std::string path = folder + "/" + binary_table_path(kBankTable);
  if (!std::filesystem::exists(path)) {
    throw BadInput(
        fmt::format("\"{}\" holds no simulations. Only a finished run of a learned "
                    "likelihood leaves them",
                    folder));
  }
  return std::make_shared<const Table>(as_table(read_binary_table(path), folder));
}

// Numbers alone may be the labels' positions.
std::shared_ptr<const Table> with_mixed_labels(std::shared_ptr<const Table> table,
                                               const TableFormat& format) {
  for (size_t j = 0; j < table->columns.size(); ++j) {
    const TableColumn& column = table->columns[j];
    if (column.bad_cells.empty() ||
        std::ranges::count(format.label_columns, caseless(column.name), caseless) == 0)
      continue;
    const auto copy = std::make_shared<Table>(*table);
    copy->columns[j].read_as_spelt();
    table = copy;
  }
  return table;
}

}  // namespace

std::vector<std::shared_ptr<const Table>> find_simulations(const Settings& settings,
                                                           const Table* data, const Tables& given) {
  TableFormat format{.missing_marks = settings.loss.format.missing_marks};
  for (const TableColumn& column : TableAccess(data, false).columns()) {
    if (!column.levels.empty()) format.label_columns.push_back(column.name);
  }
  std::vector<std::shared_ptr<const Table>> tables;
  for (const std::string& name : settings.loss.simulations) {
    const std::string path = resolve_path(settings.folder, name);
    tables.push_back(blame(kSimulationsKey, [&] {
      return std::filesystem::is_directory(path)
                 ? read_bank(path)
                 : with_mixed_labels(table_named(name, format, settings.folder, given), format);
    }));
  }
  return tables;
}

bool is_default_name(const std::string& name) {
  return name.size() > 1 && name[0] == 'V' &&
         name.find_first_not_of("0123456789", 1) == std::string::npos;
}

AbsentSimulator simulator_behind(const Table& simulations, const Table* data,
                                 const Settings& settings) {
  std::vector<std::string> wanted;
  for (const auto& [label, spec] : settings.prior) {
    wanted.insert(wanted.end(), spec.parameters.begin(), spec.parameters.end());
    if (!spec.joint() && label != "*") wanted.push_back(label);
  }
  std::set<std::string> of_data;
  for (size_t j = 0; data != nullptr && j < data->columns.size(); ++j) {
    of_data.insert(folded(data->columns[j].name));
  }
  AbsentSimulator shown;
  for (const TableColumn& column : simulations.columns) {
    if (column.kind == ColumnKind::kRowNames || column.name == kImpossibleColumn) continue;
    const bool unclaimed = !of_data.contains(folded(column.name)) && !is_default_name(column.name);
    auto named = std::ranges::find(wanted, column.name);
    if (named == wanted.end() && unclaimed)
      named = std::ranges::find(wanted, folded(column.name), folded);
    if (named != wanted.end()) {
      shown.parameters.push_back(*named);
      std::erase(wanted, shown.parameters.back());
    } else if (!unclaimed || varies(column)) {
      (unclaimed && settings.prior.contains("*") ? shown.parameters : shown.outputs)
          .push_back(column.name);
    }
  }
  for (const std::string& name : wanted) {
    const auto prior = settings.prior.find(name);
    if (prior == settings.prior.end() || prior->second.family != "fixed") {
      throw BadSetting(kSimulationsKey, fmt::format("{} has no column for the parameter \"{}\".{}",
                                                    simulations.source, excerpt(name),
                                                    suggestion(name, shown.outputs)));
    }
    shown.parameters.push_back(name);
  }
  return shown;
}

}  // namespace scbd
