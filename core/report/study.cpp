#include "report/study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/format.hpp"
#include "report/text_table.hpp"

namespace scbd {
namespace {

std::string shown_cell(const StudyCell& cell) {
  if (const auto* text = std::get_if<std::string>(&cell)) return *text;
  if (const auto* figure = std::get_if<double>(&cell)) return format_figure(*figure, 4);
  return format_count(static_cast<double>(std::get<uint64_t>(cell)));
}

std::string csv_cell(const StudyCell& cell) {
  if (const auto* count = std::get_if<uint64_t>(&cell)) return std::to_string(*count);
  if (const auto* figure = std::get_if<double>(&cell)) {
    return std::isfinite(*figure) ? fmt::format("{}", *figure) : "";
  }
  const auto& text = std::get<std::string>(cell);
  return text.empty() ? text : csv_text(text);
}

TextTable terminal_table(const StudyTable& table) {
  TextTable text{.label_columns = 0};
  for (const StudyRow& row : table.rows) {
    std::vector<std::string>& cells = text.rows.emplace_back();
    for (const auto& [name, cell] : row) {
      if (!table.shown.empty() && std::ranges::count(table.shown, name) == 0) continue;
      cells.push_back(shown_cell(cell));
      if (text.rows.size() > 1) continue;
      text.has_remarks = std::holds_alternative<std::string>(cell);
      if (text.has_remarks && text.label_columns == text.header.size()) ++text.label_columns;
      text.header.push_back(name);
    }
  }
  return text;
}

}  // namespace

std::string study_text(const StudyReport& report) {
  std::string text;
  for (const StudyTable& table : report.tables) {
    if (table.title.empty() || table.rows.empty()) continue;
    text += table.title + "\n" + terminal_table(table).text() + "\n";
  }
  for (const std::string& note : report.notes) text += printable(note) + "\n";
  return text;
}

std::string study_csv(const StudyTable& table) {
  std::string header;
  std::string body;
  for (const StudyRow& row : table.rows) {
    for (size_t i = 0; i < row.size(); ++i) {
      const char end = i + 1 < row.size() ? ',' : '\n';
      if (&row == &table.rows.front()) header += csv_text(row[i].first) + end;
      body += csv_cell(row[i].second) + end;
    }
  }
  return header + body;
}

}  // namespace scbd
