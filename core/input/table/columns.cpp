#include "input/table/columns.hpp"

#include <cmath>
#include <numeric>

#include "base/bad_setting.hpp"

namespace scbd::table {

void Census::add(const Cell& cell) {
  ++counts_[static_cast<size_t>(cell.content)];
  hundreds_ += cell.content == Content::kPlain && cell.text.size() == 3 ? 1 : 0;
}

void Census::add(const Census& other) {
  for (size_t i = 0; i < kContents; ++i) {
    counts_[i] += other.counts_[i];
  }
}

size_t Census::meant_as_numbers() const {
  return std::accumulate(counts_.begin() + static_cast<int>(Content::kDecorated), counts_.end(),
                         size_t{0});
}

Mark decimal_mark(const Census& column, const Census& file, char separator,
                  const TableFormat& format) {
  const size_t points = column[Content::kPoint];
  const size_t commas = column[Content::kComma];
  if (points + commas > 0) {
    return commas > points ? Mark::kComma : Mark::kPoint;
  }
  // Each of its marks could separate thousands, as in 3.400.
  const bool has_commas = column[Content::kCommaOrGroup] > 0;
  if (file[Content::kComma] > 0 && file[Content::kPoint] == 0) return Mark::kComma;
  if (file[Content::kPoint] > 0) return has_commas ? Mark::kUnclear : Mark::kPoint;
  if (format.as_release_1_1) return has_commas && separator == ';' ? Mark::kComma : Mark::kPoint;
  // Semicolons are the separator where a point separates thousands, and 950 beside 1.200 is a sign
  // of the same. Commas separate cells only where the point is the decimal mark.
  const bool may_group = separator == ';' || (separator != ',' && column.hundreds() > 0);
  return has_commas || may_group ? Mark::kUnclear : Mark::kPoint;
}

ColumnBuilder::ColumnBuilder(std::string name, const Census& census, Mark mark,
                             std::optional<char> decimal, size_t rows)
    : column_{.name = std::move(name),
              .kind = census.numeric() ? ColumnKind::kNumbers : ColumnKind::kText},
      mark_(mark),
      decimal_(decimal) {
  column_.values.reserve(rows);
}

void ColumnBuilder::keep_spelling() {
  if (column_.kind == ColumnKind::kText) return;
  spelt_ = std::make_shared<TableColumn>(TableColumn{column_.name, ColumnKind::kText});
}

bool ColumnBuilder::add(const Cell& cell) {
  if (cell.uncomputed) {
    spelt_.reset();
    column_.values.push_back(
        refuse(cell.text.substr(1),
               "is a formula that was saved without its value. Open the workbook in "
               "Excel or LibreOffice, and save it again"));
    return false;
  }
  if (column_.kind == ColumnKind::kText) return add_text(cell, column_);
  const Content content = cell.content;
  column_.values.push_back(content == Content::kMissing ? NAN : number(cell.text, content));
  return spelt_ && add_text(cell, *spelt_);
}

bool ColumnBuilder::add_text(const Cell& cell, TableColumn& column) {
  if (cell.content == Content::kMissing) {
    column.values.push_back(NAN);
    return false;
  }
  const auto [entry, added] = codes_.try_emplace(cell.text, static_cast<double>(codes_.size()));
  if (added) column.levels.push_back(cell.unescaped());
  column.values.push_back(entry->second);
  return added;
}

TableColumn ColumnBuilder::finish() {
  column_.as_spelt = std::move(spelt_);
  return std::move(column_);
}

double ColumnBuilder::number(std::string_view text, Content content) {
  if (content == Content::kText) {
    return refuse(text, BadCell().reason);
  }
  if (content == Content::kDecorated) {
    return refuse(text,
                  "is not a number that can be read: write finite numbers without units. If it has "
                  "thousands separators, give the decimal mark in loss.decimal");
  }
  if (decimal_ && content != Content::kPlain) {
    const std::optional<double> value = to_number(text, *decimal_);
    return value ? *value : refuse(text, "is not a number with the mark that loss.decimal gives");
  }
  const bool point = content == Content::kPoint || content == Content::kPointOrGroup;
  if (content != Content::kPlain && mark_ != (point ? Mark::kPoint : Mark::kComma)) {
    const bool could_group = content == Content::kPointOrGroup || content == Content::kCommaOrGroup;
    return refuse(text, could_group
                            ? "is ambiguous: its mark could be a decimal mark or a thousands "
                              R"(separator. Set loss.decimal to the decimal mark, "." or ",")"
                            : "is not a number like the others in its column, which have the "
                              "other decimal mark");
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
