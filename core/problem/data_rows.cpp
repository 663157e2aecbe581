#include "problem/data_rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/bad_setting.hpp"
#include "runtime/features.hpp"
#include "runtime/open_simulator.hpp"
#include "runtime/table_access.hpp"

namespace scbd {
namespace {

constexpr const char* kClusterKey = "calibration.cluster";

size_t cluster_position(const Table* table, const std::string& name) {
  if (table == nullptr) throw BadSetting(kClusterKey, "the run has no table to find clusters in");
  return blame(kClusterKey, [&] { return TableAccess(table, false).find(name); });
}

// The cells of the rows that the loss got.
std::vector<double> kept_cells(const TableColumn& column, const std::vector<uint64_t>& dropped) {
  std::vector<double> cells;
  for (size_t row = 0; row < column.values.size(); ++row) {
    if (!std::ranges::binary_search(dropped, row)) cells.push_back(column.values[row]);
  }
  return cells;
}

std::vector<uint32_t> read_clusters(const Table& table, const TableColumn& column,
                                    const DataRows& rows, const Loss& loss) {
  const auto refuse = [&](size_t row, const std::string& fault) {
    throw BadSetting(kClusterKey, fmt::format("{}, row {}, column \"{}\": {}", table.source, row,
                                              excerpt(column.name), fault));
  };
  if (!column.bad_cells.empty()) {
    const BadCell& cell = column.bad_cells.front();
    refuse(cell.row + 1, fmt::format("\"{}\" stands among numbers; label the clusters with "
                                     "numbers alone, or with words alone",
                                     excerpt(cell.text)));
  }
  const std::vector<double> cells = kept_cells(column, rows.dropped);
  if (cells.size() != loss.row_count()) {
    throw BadSetting(
        kClusterKey,
        fmt::format("the loss \"{}\" has {} observations, which are not the {} rows of {}",
                    loss.record().name, loss.row_count(), cells.size(), table.source));
  }
  std::map<double, uint32_t> numbers;
  std::vector<uint32_t> clusters;
  for (const double cell : cells) {
    if (std::isnan(cell)) refuse(rows.table_row(clusters.size()), "the row has no cluster");
    clusters.push_back(numbers.emplace(cell, numbers.size()).first->second);
  }
  if (numbers.size() < 2) {
    throw BadSetting(kClusterKey, fmt::format("all rows have the same \"{}\", and one cluster "
                                              "cannot show how clusters vary",
                                              excerpt(column.name)));
  }
  return clusters;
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

}  // namespace

uint64_t DataRows::table_row(size_t place) const {
  uint64_t row = place;
  for (const uint64_t gone : dropped) {
    if (gone > row) break;
    ++row;
  }
  return row + 1;
}

std::shared_ptr<const Table> without_cluster_column(std::shared_ptr<const Table> table,
                                                    const CalibrationSettings& settings) {
  if (settings.cluster.empty()) return table;
  const size_t position = cluster_position(table.get(), settings.cluster);
  auto copy = std::make_shared<Table>(*table);
  copy->columns[position].kind = ColumnKind::kRowNames;
  return copy;
}

DataRows describe_rows(const Table* table, const Loss& loss, const CalibrationSettings& settings) {
  DataRows rows{.dropped = loss.record().dropped,
                .dependence = {.lags = settings.lags, .automatic_lags = settings.automatic_lags}};
  if (settings.lags > 0 && settings.lags >= loss.row_count()) {
    throw BadSetting("calibration.lags", fmt::format("{} lags are too many for {} rows",
                                                     settings.lags, loss.row_count()));
  }
  if (!settings.cluster.empty()) {
    const size_t position = cluster_position(table, settings.cluster);
    rows.dependence.clusters = read_clusters(*table, table->columns[position], rows, loss);
  }
  if (loss.offers(Extension::kRows)) rows.labels = column_labels(loss);
  return rows;
}

}  // namespace scbd
