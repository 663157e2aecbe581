#include "input/table_reader.hpp"

#include <fmt/format.h>

#include "base/bad_setting.hpp"
#include "base/limits.hpp"
#include "base/names.hpp"
#include "input/table/columns.hpp"
#include "input/table/layout.hpp"
#include "input/text_file.hpp"

namespace scbd {
namespace {

using table::Census;
using table::Content;
using table::Layout;
using table::Record;

// A first pass, so that the second knows each column's kind and allocates once.
struct Survey {
  std::vector<Census> columns;
  Census numbers;  // Of all the columns of numbers.
  size_t rows = 0;
  size_t rows_after_blank = 0;
};

[[noreturn]] void refuse_row(std::string_view text, const Record& row, const Layout& layout,
                             const std::string& source) {
  const std::string_view rest = text.substr(row.offset);
  const size_t width = layout.names.size();
  const bool too_many = row.filled > width;
  throw BadInput(
      fmt::format("{}, line {}: \"{}\" has {} cell(s), but other rows have {}. {}", source,
                  row.line, excerpt(rest.substr(0, rest.find_first_of("\r\n"))),
                  too_many ? row.filled : row.cells.size(), width,
                  too_many ? "Put a cell that holds the separator in double quotes"
                           : "Write NA for a missing cell, and remove notes below the table"));
}

Survey survey_rows(std::string_view text, const Layout& layout, const std::string& source) {
  const size_t width = layout.names.size();
  Survey survey{.columns = std::vector<Census>(width)};
  table::RecordReader reader = layout.rows(text);
  for (Record row; reader.next(row);) {
    if (!row.fits(width)) {
      refuse_row(text, row, layout, source);
    }
    if (++survey.rows * width > limits::kTableCells) {
      throw BadInput(
          fmt::format("{} has more cells than the limit of {}", source, limits::kTableCells));
    }
    survey.rows_after_blank += row.after_blank ? 1 : 0;
    for (size_t j = 0; j < width; ++j) {
      survey.columns[j].add(table::classify(row.cells[j].text));
    }
  }
  for (const Census& column : survey.columns) {
    if (column.numeric()) {
      survey.numbers.add(column);
    }
  }
  return survey;
}

void note_doubts(const Survey& survey, const Layout& layout, std::vector<std::string>& notes) {
  const Census& numbers = survey.numbers;
  const bool one_column = survey.columns.size() == 1;
  if (one_column && survey.rows_after_blank > 0 && survey.rows_after_blank + 1 < survey.rows) {
    notes.emplace_back("blank lines between its rows were skipped, not counted as missing cells");
  }
  if (layout.separator == table::kNoSeparator && numbers[Content::kComma] > 0) {
    notes.emplace_back("it was read as one column with decimal commas");
  }
  if (layout.separator == ';' && numbers[Content::kPoint] + numbers[Content::kComma] == 0 &&
      numbers[Content::kPointOrGroup] + numbers[Content::kCommaOrGroup] > 0) {
    notes.emplace_back("marks as in 1.234 or 1,234 were read as decimal marks, not as thousands");
  }
}

// As R, pandas and readr write them.
bool names_rows(const std::string& header) {
  const std::string name = folded(header);
  return name.empty() || name == "rownames" || name == "row.names" || name == "rowname" ||
         name == "unnamed: 0" || name == "...1";
}

}  // namespace

Table read_table(const std::string& path) {
  return parse_table(read_input(path, limits::kTableBytes, "the table"), path);
}

Table parse_table(std::string bytes, const std::string& source) {
  const std::string text = decode_text(std::move(bytes), source);
  const Layout layout = table::find_layout(text, source);
  const Survey survey = survey_rows(text, layout, source);
  Table result{.source = source, .notes = layout.notes};
  note_doubts(survey, layout, result.notes);

  std::vector<table::ColumnBuilder> builders;
  for (size_t j = 0; j < layout.names.size(); ++j) {
    const Census& census = survey.columns[j];
    builders.emplace_back(layout.names[j], census,
                          decimal_mark(census, survey.numbers, layout.separator), survey.rows);
  }
  result.lines.reserve(survey.rows);
  table::RecordReader reader = layout.rows(text);
  size_t levels = 0;
  for (Record row; reader.next(row);) {
    result.lines.push_back(row.line);
    for (size_t j = 0; j < builders.size(); ++j) {
      levels += builders[j].add(row.cells[j]) ? 1 : 0;
    }
    if (levels > limits::kTableLevels) {
      throw BadInput(fmt::format("{} has more distinct cells of text than the limit of {}", source,
                                 limits::kTableLevels));
    }
  }

  for (size_t j = 0; j < builders.size(); ++j) {
    TableColumn column = builders[j].finish();
    if (column.name.empty() && survey.columns[j][Content::kMissing] == survey.rows) {
      continue;  // A spreadsheet's margin.
    }
    if (layout.has_header && result.columns.empty() && j + 1 < builders.size() &&
        names_rows(column.name)) {
      column.kind = ColumnKind::kRowNames;
    }
    if (column.name.empty()) {
      column.name = column.kind == ColumnKind::kRowNames
                        ? "rownames"
                        : fmt::format("V{}", result.columns.size() + 1);
    }
    result.columns.push_back(std::move(column));
  }
  if (result.columns.empty()) {
    throw BadInput(fmt::format("{} has only missing cells", source));
  }
  return result;
}

}  // namespace scbd
