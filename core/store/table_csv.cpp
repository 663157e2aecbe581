#include "store/table_csv.hpp"

#include <array>
#include <charconv>
#include <cmath>

#include "base/format.hpp"
#include "diagnostics/group_findings.hpp"

namespace scbd {

std::string table_csv(const RowTable& table) {
  const size_t width = table.names.size();
  std::string text;
  for (size_t c = 0; c < width; ++c)
    text += csv_text(table.names[c]) + (c + 1 < width ? "," : "\n");
  std::array<char, 32> digits{};
  for (size_t i = 0; i < table.values.size(); ++i) {
    const double value = table.values[i];
    const std::vector<std::string>& levels = table.levels[i % width];
    if (std::isnan(value)) {
      text += "NA";
    } else if (!levels.empty()) {
      text += csv_text(levels[static_cast<size_t>(value)]);
    } else {
      text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr);
    }
    text += (i + 1) % width == 0 ? '\n' : ',';
  }
  return text;
}

std::string groups_csv(const Result& result) {
  const GroupsReport& groups = *result.groups;
  std::vector<std::string> labels;
  std::vector<std::string> verdicts;
  for (const GroupReport& group : groups.members) {
    labels.push_back(group.label);
    verdicts.push_back(group_verdict(group));
  }
  const bool shared = groups.varying.empty();
  const std::vector<std::string>& parameters = shared ? result.names : groups.varying;
  RowTable table;
  table.add_column("group", labels);
  table.add_column("parameter", parameters);
  for (const char* name : {"rows", "mean", "sd"}) table.add_column(name);
  for (const double level : kQuantileLevels) table.add_column("q" + format_figure(100 * level));
  for (const char* name : {"mcse", "rhat", "p_value", "outlier_share"}) table.add_column(name);
  table.add_column("verdict", verdicts);
  for (size_t g = 0; g < labels.size(); ++g) {
    const GroupReport& group = groups.members[g];
    for (size_t k = 0; k < parameters.size(); ++k) {
      const ParameterSummary& one = result.posterior[shared ? k : result.place_of(k, g)];
      Vector& row = table.values;
      row.insert(row.end(), {static_cast<double>(g), static_cast<double>(k),
                             static_cast<double>(group.rows), one.mean, one.sd});
      row.insert(row.end(), one.quantiles.begin(), one.quantiles.end());
      row.insert(row.end(),
                 {one.mcse, one.rhat, group.p_value, group.outlier_share, static_cast<double>(g)});
    }
  }
  return table_csv(table);
}

}  // namespace scbd
