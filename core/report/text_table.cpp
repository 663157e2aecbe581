#include "report/text_table.hpp"

#include <algorithm>

#include "base/format.hpp"

namespace scbd {

std::string TextTable::text() const {
  std::vector<size_t> widths;
  const auto measure = [&](const std::vector<std::string>& row) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], text_width(row[i]));
  };
  std::string result;
  const auto print = [&](const std::vector<std::string>& row) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) {
      const std::string padding(widths[i] - text_width(row[i]), ' ');
      line += holds_words(i) ? row[i] + padding : padding + row[i];
      line += "  ";
    }
    std::ranges::replace(line, '\n', ' ');
    result += printable(line.substr(0, line.find_last_not_of(' ') + 1)) + "\n";
  };
  measure(header);
  std::ranges::for_each(rows, measure);
  if (!header.empty()) print(header);
  std::ranges::for_each(rows, print);
  return result;
}

std::string TextTable::html() const {
  std::string result = "<div class=\"table\"><table>\n";
  const auto print = [&](const std::vector<std::string>& row, const std::string& tag) {
    result += "<tr>";
    for (size_t i = 0; i < row.size(); ++i) {
      result += "<" + tag + (holds_words(i) ? " class=\"words\">" : ">");
      result += escaped(row[i]) + "</" + tag + ">";
    }
    result += "</tr>\n";
  };
  if (!header.empty()) print(header, "th");
  for (const auto& row : rows) print(row, "td");
  return result + "</table></div>\n";
}

}  // namespace scbd
