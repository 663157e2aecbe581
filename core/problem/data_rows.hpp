// What the host knows of the rows that the loss read: their places in the table, which of them
// depend on each other, and the labels of their text.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "base/table.hpp"
#include "input/settings.hpp"
#include "runtime/loss.hpp"

namespace scbd {

// Rows are independent, or fall into independent clusters, or form one series.
struct RowDependence {
  std::vector<uint32_t> clusters;  // Of each row, numbered from 0; empty without clusters.
  size_t lags = 0;
  bool automatic_lags = false;

  [[nodiscard]] bool series() const { return lags > 0 || automatic_lags; }
  [[nodiscard]] bool independent() const { return clusters.empty() && !series(); }
};

// As the user's table had it, so that a prediction can hand the simulator the same.
struct CovariateType {
  std::string type;                     // number, integer, logical, text or ranked.
  std::vector<std::string> categories;  // In their declared order, if they have one.
};

struct DataRows {
  std::vector<uint64_t> dropped;  // The table's rows that the loss did not get, in order.
  RowDependence dependence;
  // For each output and then each covariate, the text that its values index; none for numbers.
  std::vector<std::vector<std::string>> labels;
  std::map<std::string, CovariateType> covariates{};  // Of a simulator.

  // The table's row, counted from 1, that the loss has at this place, counted from 0.
  [[nodiscard]] uint64_t table_row(size_t place) const;
};

// A setting that names a column whose equal cells belong together.
struct LabelSetting {
  const char* key;
  const char* noun;
  bool refuses_slips = false;  // Two spellings of one label.
};
inline constexpr LabelSetting kClusterColumn{"calibration.cluster", "cluster"};
inline constexpr LabelSetting kGroupColumn{"groups.column", "group", true};

// The table as the loss is to see it. A column with listed levels is text, and those of groups and
// clusters are left out unless the loss names them.
std::shared_ptr<const Table> with_label_columns(std::shared_ptr<const Table> table,
                                                const Settings& settings);

struct RowLabels {
  std::vector<std::string> labels;  // In order of first appearance.
  std::vector<uint32_t> of_rows;
};

// For the `row_count` rows that the loss read. Throws BadSetting.
RowLabels read_row_labels(const Table* table, const std::string& name, LabelSetting setting,
                          const Loss& loss, size_t row_count);

// `table` may be null. Throws BadSetting.
DataRows describe_rows(const Table* table, const Loss& loss, const CalibrationSettings& settings);

}  // namespace scbd
