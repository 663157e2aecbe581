#include "input/table_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/bad_setting.hpp"
#include "base/limits.hpp"
#include "base/names.hpp"
#include "input/table/columns.hpp"
#include "input/table/comments.hpp"
#include "input/table/encoding.hpp"
#include "input/table/gzip.hpp"
#include "input/table/layout.hpp"
#include "input/table/workbook/workbook.hpp"
#include "input/text_file.hpp"

namespace scbd {
namespace {

using table::Census;
using table::Content;
using table::Layout;
using table::Record;
using table::TableText;

// A first pass, so that the second knows each column's kind and allocates once.
struct Survey {
  std::vector<Census> columns;
  Census numbers;  // Of all the columns of numbers.
  size_t rows = 0;
  size_t blank_rows = 0;      // Between the rows.
  size_t spacing = SIZE_MAX;  // The blank rows above every row but the first.
  bool may_have_comments = false;
};

[[noreturn]] void refuse_row(std::string_view text, const Record& row, const Layout& layout,
                             const std::string& source) {
  const std::string_view rest = text.substr(row.offset);
  const size_t width = layout.names.size();
  const bool too_many = row.filled > width;
  throw BadInput(fmt::format(
      "{}, line {}: \"{}\" has {} cell(s), but other rows have {}. {}", source, row.line,
      excerpt(rest.substr(0, rest.find_first_of("\r\n"))), too_many ? row.filled : row.cells.size(),
      width,
      too_many ? "Put a cell that holds the separator in double quotes"
               : "Write NA for a missing cell, and remove notes below the table. If the "
                 "line is a comment, give its first character in loss.comment"));
}

Survey survey_rows(const TableText& input, const Layout& layout, const std::string& source) {
  const size_t width = layout.names.size();
  Survey survey{.columns = std::vector<Census>(width)};
  table::RecordReader reader = layout.rows(input);
  for (Record row; reader.next(row);) {
    const Content first = row.cells.front().content;
    survey.may_have_comments = survey.may_have_comments || row.comment || !is_number(first);
    if (survey.rows > 0 && !row.comment) {
      survey.blank_rows += row.blanks_above;
      survey.spacing = std::min(survey.spacing, row.blanks_above);
    }
    if (row.comment) {
      continue;
    }
    if (!row.fits(width)) {
      refuse_row(input.text, row, layout, source);
    }
    const size_t steps = input.format.blank_rows_are_steps ? survey.blank_rows : 0;
    if ((++survey.rows + steps) * width > limits::kTableCells) {
      throw BadInput(
          fmt::format("{} has more cells than the limit of {}", source, limits::kTableCells));
    }
    for (size_t j = 0; j < width; ++j) {
      survey.columns[j].add(row.cells[j]);
    }
  }
  for (const Census& column : survey.columns) {
    if (column.numeric()) {
      survey.numbers.add(column);
    }
  }
  return survey;
}

void note_inferences(const Survey& survey, const Layout& layout, const TableFormat& format,
                     std::vector<std::string>& notes) {
  const bool one_column = survey.columns.size() == 1;
  if (survey.blank_rows > 0 &&
      (format.blank_rows_are_steps ? survey.spacing > 0 : one_column && survey.spacing == 0)) {
    notes.emplace_back("blank lines between its rows were skipped, not counted as missing cells");
  }
  if (layout.separator == table::kNoSeparator && survey.numbers[Content::kComma] > 0 &&
      !format.decimal) {
    notes.emplace_back("it was read as one column with decimal commas");
  }
}

std::vector<table::ColumnBuilder> make_builders(const Layout& layout, const Survey& survey,
                                                const TableFormat& format) {
  std::vector<table::ColumnBuilder> builders;
  for (size_t j = 0; j < layout.names.size(); ++j) {
    const Census& census = survey.columns[j];
    builders.emplace_back(layout.names[j], census,
                          decimal_mark(census, survey.numbers, layout.separator, format),
                          format.decimal, survey.rows);
    const std::string name = layout.has_header ? layout.names[j] : fmt::format("V{}", j + 1);
    if (std::ranges::count(format.label_columns, caseless(name), caseless) > 0)
      builders.back().keep_spelling();
  }
  return builders;
}

void read_rows(const TableText& input, const Layout& layout, const Survey& survey,
               std::vector<table::ColumnBuilder>& builders, Table& result) {
  const bool has_steps = input.format.blank_rows_are_steps && survey.rows > 1;
  if (has_steps && layout.blanks_below_header > survey.spacing) {
    throw BadInput(fmt::format(
        "{}: the blank rows above line {} could be the first steps of the series. Write NA in "
        "them if they are, or else remove them",
        result.source, layout.line));
  }
  if (has_steps && survey.spacing > 0 && survey.blank_rows != survey.spacing * (survey.rows - 1)) {
    throw BadInput(result.source +
                   " has blank rows between all of its rows, which could be spacing or steps of "
                   "the series. Write NA in those that are steps, and remove the others");
  }
  result.lines.reserve(survey.rows);
  table::RecordReader reader = layout.rows(input);
  size_t levels = 0;
  for (Record row; reader.next(row);) {
    if (row.comment) continue;
    const bool interior = has_steps && survey.spacing == 0 && !result.lines.empty();
    for (size_t k = interior ? row.blanks_above : 0; k > 0; --k) {
      result.lines.push_back(row.line - k);
      for (table::ColumnBuilder& builder : builders) builder.add({});
    }
    result.lines.push_back(row.line);
    for (size_t j = 0; j < builders.size(); ++j) levels += builders[j].add(row.cells[j]) ? 1 : 0;
    if (levels > limits::kTableLevels) {
      throw BadInput(fmt::format("{} has more distinct cells of text than the limit of {}",
                                 result.source, limits::kTableLevels));
    }
  }
}

// A stray separator pushes the end of its row into a column that the other rows leave empty.
void check_unnamed_column(const TableColumn& column, const Census& census, const TableText& input,
                          Table& result) {
  const auto cell =
      std::ranges::find_if(column.values, [](double value) { return !std::isnan(value); });
  const size_t row =
      column.bad_cells.empty() ? cell - column.values.begin() : column.bad_cells[0].row;
  const std::string found =
      fmt::format("column {} has no name in the header but holds data, as in line {}",
                  result.columns.size() + 1, result.lines.at(row));
  if (census.meant_as_numbers() > 0 && census[Content::kMissing] > 0 && !input.from_sheet) {
    input.format.refuse_ambiguous(
        fmt::format("{}: {}. A stray separator may have moved that row's cells. If the row is "
                    "right, name the column, or set loss.header to the header's line",
                    result.source, found));
  }
  result.notes.push_back(fmt::format("{}, and is called {}", found, column.name));
}

}  // namespace

Table read_table(const std::string& path, const TableFormat& format) {
  return parse_table(read_input(path, limits::kTableBytes, "the table"), path, format);
}

std::string how_it_was_read(const Table& table) {
  constexpr size_t kMostNotes = 4;
  std::string lines;
  for (size_t i = 0; i < std::min(table.notes.size(), kMostNotes); ++i) {
    lines += fmt::format("\nIn {}, {}.", table.source, table.notes[i]);
  }
  if (table.taken_for_windows_1252) lines += "\n" + encoding_note(table);
  return lines;
}

std::string encoding_note(const Table& table) {
  return fmt::format(
      "{} is not UTF-8, and was read as Windows-1252. If its words are garbled, name its encoding "
      R"(in loss.encoding, such as "cp1251" or "gbk".)",
      table.source);
}

Table with_missing_marks(Table table, const TableFormat& format) {
  const table::MissingMarks marks(format.missing_marks);
  for (TableColumn& column : table.columns) {
    marks.apply(column);
  }
  return table;
}

Table parse_table(std::string bytes, const std::string& source, const TableFormat& format) {
  Table result{.source = source};
  if (table::is_gzip(bytes)) {
    bytes = table::gunzip(bytes, limits::kTableBytes, source);
  }
  const bool workbook = table::is_zip(bytes);
  if (!workbook && (!format.sheet.empty() || format.sheet_number > 0)) {
    throw BadSetting("loss.sheet", source + " is no .xlsx workbook, so it has no sheets");
  }
  const std::string text = workbook
                               ? table::sheet_text(bytes, format, source, result.notes)
                               : table::decode_table(std::move(bytes), format.encoding, result);
  TableText input{text, format, table::MissingMarks(format.missing_marks), workbook};
  input.hash_is_data = table::hash_is_data(input, source);
  Layout layout;
  Survey survey;
  try {
    layout = table::find_layout(input, source);
    survey = survey_rows(input, layout, source);
  } catch (const BadSetting&) {
    throw;
  } catch (const BadInput& failure) {
    throw BadInput(failure.what() + how_it_was_read(result));
  }
  result.notes.insert(result.notes.end(), layout.notes.begin(), layout.notes.end());
  if (survey.may_have_comments) {
    result.skipped_comments = table::check_comments(input, layout, survey.columns, source);
  }
  note_inferences(survey, layout, format, result.notes);

  std::vector<table::ColumnBuilder> builders = make_builders(layout, survey, format);
  read_rows(input, layout, survey, builders, result);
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
      if (layout.has_header && column.kind != ColumnKind::kRowNames && !format.header) {
        check_unnamed_column(column, survey.columns[j], input, result);
      }
    }
    result.columns.push_back(std::move(column));
  }
  if (result.columns.empty()) {
    throw BadInput(fmt::format("{} has only missing cells", source));
  }
  return result;
}

bool names_rows(const std::string& header) {
  const std::string name = folded(header);
  return name.empty() || name == "rownames" || name == "row.names" || name == "rowname" ||
         name == "unnamed: 0" || name == "...1";
}

}  // namespace scbd
