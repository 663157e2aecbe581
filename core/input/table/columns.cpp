#include "input/table/columns.hpp"

#include <cmath>
#include <numeric>

#include "base/bad_setting.hpp"

namespace scbd::table {

void Census::add(const Census& other) {
  for (size_t i = 0; i < kContents; ++i) {
    counts_[i] += other.counts_[i];
  }
}

size_t Census::meant_as_numbers() const {
  return std::accumulate(counts_.begin() + static_cast<int>(Content::kDecorated), counts_.end(),
                         size_t{0});
}

Mark decimal_mark(const Census& column, const Census& file, char separator) {
  const size_t points = column[Content::kPoint];
  const size_t commas = column[Content::kComma];
  if (points + commas > 0) {
    return commas > points ? Mark::kComma : Mark::kPoint;
  }
  if (column[Content::kCommaOrGroup] == 0) {
    const bool comma_file = file[Content::kComma] > 0 && file[Content::kPoint] == 0;
    return comma_file ? Mark::kComma : Mark::kPoint;
  }
  // Semicolons separate cells precisely where the comma is the decimal mark.
  const bool comma_file = file[Content::kComma] > 0 || separator == ';';
  return comma_file && file[Content::kPoint] == 0 ? Mark::kComma : Mark::kUnclear;
}

ColumnBuilder::ColumnBuilder(std::string name, const Census& census, Mark mark, size_t rows)
    : column_{.name = std::move(name),
              .kind = census.numeric() ? ColumnKind::kNumbers : ColumnKind::kText},
      mark_(mark) {
  column_.values.reserve(rows);
}

bool ColumnBuilder::add(const Cell& cell) {
  const Content content = cell.content;
  if (cell.uncomputed) {
    column_.values.push_back(
        refuse(cell.text.substr(1),
               "is a formula that was saved without its value. Open the workbook in "
               "Excel or LibreOffice, and save it again"));
    return false;
  }
  if (content == Content::kMissing || column_.kind == ColumnKind::kNumbers) {
    column_.values.push_back(content == Content::kMissing ? NAN : number(cell.text, content));
    return false;
  }
  const auto [entry, added] = codes_.try_emplace(cell.text, static_cast<double>(codes_.size()));
  if (added) {
    column_.levels.push_back(cell.unescaped());
  }
  column_.values.push_back(entry->second);
  return added;
}

double ColumnBuilder::number(std::string_view text, Content content) {
  if (content == Content::kText) {
    return refuse(text,
                  "is not a number. If it marks a missing cell, list it in loss.missing_marks");
  }
  if (content == Content::kDecorated) {
    return refuse(text,
                  "is not a number that can be read: write finite numbers without thousands "
                  "separators or units");
  }
  const bool point = content == Content::kPoint || content == Content::kPointOrGroup;
  if (content != Content::kPlain && mark_ != (point ? Mark::kPoint : Mark::kComma)) {
    const bool could_group = content == Content::kPointOrGroup || content == Content::kCommaOrGroup;
    return refuse(text, could_group ? "is ambiguous: its mark could be a decimal mark or a "
                                      "thousands separator. Write decimal points, and no thousands "
                                      "separators, throughout"
                                    : "is not a number like the others in its column, which have "
                                      "the other decimal mark");
  }
  const std::optional<double> value = to_number(text);
  return value ? *value : refuse(text, "is out of the range of a double");
}

double ColumnBuilder::refuse(std::string_view text, const char* reason) {
  if (column_.bad_cells.empty()) {
    column_.bad_cells.push_back({column_.values.size(), excerpt(text), reason});
  }
  return NAN;
}

}  // namespace scbd::table
