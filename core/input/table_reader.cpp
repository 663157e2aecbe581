#include "input/table_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/bad_setting.hpp"
#include "base/limits.hpp"
#include "base/names.hpp"
#include "input/table/columns.hpp"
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

// How many lines are of some kind, and the first of them.
struct LineTally {
  size_t count = 0;
  size_t line = 0;
  size_t offset = 0;

  void add(const Record& row) {
    if (count++ == 0) {
      line = row.line;
      offset = row.offset;
    }
  }
  [[nodiscard]] std::string first(std::string_view text) const {
    const std::string_view rest = text.substr(offset);
    return fmt::format("line {} (\"{}\")", line,
                       excerpt(rest.substr(0, rest.find_first_of("\r\n"))));
  }
};

// A first pass, so that the second knows each column's kind and allocates once.
struct Survey {
  std::vector<Census> columns;
  Census numbers;  // Of all the columns of numbers.
  size_t rows = 0;
  size_t rows_after_blank = 0;
  LineTally comments;
  LineTally like_comments;
};

// A row that starts as other programs' comments do, or whose # is quoted or stands after a margin.
bool looks_commented(const Record& row) {
  const auto first =
      std::ranges::find_if(row.cells, [](const table::Cell& cell) { return !cell.text.empty(); });
  if (first == row.cells.end() || first->content != Content::kText ||
      table::is_spreadsheet_error(first->text)) {
    return false;
  }
  const std::string_view text = first->text;
  return text.starts_with("//") || text.starts_with("--") || text.starts_with("REM ") ||
         std::string_view("#%;!*").find(text.front()) != std::string_view::npos;
}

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

Survey survey_rows(const TableText& input, const Layout& layout, const std::string& source) {
  const size_t width = layout.names.size();
  Survey survey{.columns = std::vector<Census>(width)};
  table::RecordReader reader = layout.rows(input);
  for (Record row; reader.next(row);) {
    if (row.comment) {
      survey.comments.add(row);
      continue;
    }
    if (!row.fits(width)) {
      refuse_row(input.text, row, layout, source);
    }
    if (looks_commented(row)) {
      survey.like_comments.add(row);
    }
    if (++survey.rows * width > limits::kTableCells) {
      throw BadInput(
          fmt::format("{} has more cells than the limit of {}", source, limits::kTableCells));
    }
    survey.rows_after_blank += row.after_blank && survey.rows > 1 ? 1 : 0;
    for (size_t j = 0; j < width; ++j) {
      survey.columns[j].add(row.cells[j].content);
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

void note_comments(const Survey& survey, std::string_view text, Table& result) {
  if (const LineTally& skipped = survey.comments; skipped.count > 0) {
    result.doubts.push_back(
        {TableDoubt::Kind::kCommentedRows,
         fmt::format(
             "{}: skipped {} commented row(s), from {}. If such a row is data, put its first cell "
             "in double quotes.",
             result.source, skipped.count, skipped.first(text))});
  }
  if (const LineTally& used = survey.like_comments; used.count > 0 && used.count < survey.rows) {
    result.doubts.push_back(
        {TableDoubt::Kind::kCommentedRows,
         fmt::format(
             "{}: {} row(s) look commented out but were used, from {}. To skip a row, start its "
             "line with #.",
             result.source, used.count, used.first(text))});
  }
}

// Whether every row starts with a # and no space, as a first column of colours or serial numbers
// does.
bool hash_is_data(TableText input, const std::string& source) {
  if (input.text.find('#') == std::string_view::npos) {
    return false;
  }
  input.hash_is_data = true;
  try {
    table::RecordReader reader = table::find_layout(input, source).rows(input);
    size_t rows = 0;
    for (Record row; reader.next(row);) {
      if (!row.comment && !row.cells.front().text.starts_with('#')) {
        return false;
      }
      rows += row.comment ? 0 : 1;
    }
    return rows > 0;
  } catch (const BadInput&) {
    return false;
  }
}

// As R, pandas and readr write them.
bool names_rows(const std::string& header) {
  const std::string name = folded(header);
  return name.empty() || name == "rownames" || name == "row.names" || name == "rowname" ||
         name == "unnamed: 0" || name == "...1";
}

}  // namespace

Table read_table(const std::string& path, const TableFormat& format) {
  return parse_table(read_input(path, limits::kTableBytes, "the table"), path, format);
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
  const std::string text =
      workbook ? table::sheet_text(bytes, format, source, result.notes)
               : table::decode_table(std::move(bytes), format.encoding, source, result.doubts);
  TableText input{text, table::MissingMarks(format.missing_marks), workbook};
  input.hash_is_data = hash_is_data(input, source);
  Layout layout;
  Survey survey;
  try {
    layout = table::find_layout(input, source);
    survey = survey_rows(input, layout, source);
  } catch (const BadInput& failure) {
    std::string message = failure.what();  // The cause may be the wrong sheet or encoding.
    for (const std::string& note : result.notes)
      message += fmt::format("\nIn {}, {}.", source, note);
    for (const TableDoubt& doubt : result.doubts) message += "\n" + doubt.message;
    throw BadInput(message);
  }
  result.notes.insert(result.notes.end(), layout.notes.begin(), layout.notes.end());
  result.header_mismatch = layout.header_mismatch;
  note_comments(survey, text, result);
  note_doubts(survey, layout, result.notes);

  std::vector<table::ColumnBuilder> builders;
  for (size_t j = 0; j < layout.names.size(); ++j) {
    const Census& census = survey.columns[j];
    builders.emplace_back(layout.names[j], census,
                          decimal_mark(census, survey.numbers, layout.separator), survey.rows);
  }
  result.lines.reserve(survey.rows);
  table::RecordReader reader = layout.rows(input);
  size_t levels = 0;
  for (Record row; reader.next(row);) {
    if (row.comment) {
      continue;
    }
    result.lines.push_back(row.line);
    for (size_t j = 0; j < builders.size(); ++j) {
      levels += builders[j].add(row.cells[j]) ? 1 : 0;
    }
    if (levels > limits::kTableLevels) {
      throw BadInput(fmt::format("{} has more distinct cells of text than the limit of {}", source,
                                 limits::kTableLevels));
    }
  }

  size_t unnamed = 0;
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
      if (layout.has_header && column.kind != ColumnKind::kRowNames && ++unnamed == 1) {
        const auto cell =
            std::ranges::find_if(column.values, [](double value) { return !std::isnan(value); });
        const size_t row =
            column.bad_cells.empty() ? cell - column.values.begin() : column.bad_cells[0].row;
        result.notes.push_back(
            fmt::format("column {} has no name in the header but holds data, as in line {}, and is "
                        "called {}. A stray "
                        "separator may have moved cells into it",
                        j + 1, result.lines.at(row), column.name));
      }
    }
    result.columns.push_back(std::move(column));
  }
  if (result.columns.empty()) {
    throw BadInput(fmt::format("{} has only missing cells", source));
  }
  return result;
}

}  // namespace scbd
