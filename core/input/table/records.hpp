// Splits text into records and cells.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "input/table/marks.hpp"
#include "input/table_format.hpp"

namespace scbd::table {

// As a separator, a space stands for any run of spaces and tabs, and this for none at all.
inline constexpr char kNoSeparator = '\n';

// In the text that is made of a workbook's sheet: between cells, and before a formula that has no
// value.
inline constexpr char kSheetSeparator = '\x1F';
inline constexpr char kUncomputedMark = '\x7F';

// A table's text, and how to read its cells.
struct TableText {
  std::string_view text;
  const TableFormat& format;
  MissingMarks marks;
  bool from_sheet = false;
  bool hash_is_data = false;  // Every row starts with #, as colours or serial numbers may.
};

struct Cell {
  std::string_view text;  // Trimmed, and without its outer quotes.
  bool quoted = false;
  Content content = Content::kMissing;
  bool uncomputed = false;

  // With doubled quotes made single.
  [[nodiscard]] std::string unescaped() const;
};

struct Record {
  std::vector<Cell> cells;
  size_t filled = 0;  // Cells up to the last that is not empty.
  size_t line = 0;
  size_t offset = 0;
  size_t blanks_above = 0;
  bool comment = false;  // It starts with # or //, or as the run file says.

  // Spreadsheets pad rows with empty cells.
  [[nodiscard]] bool fits(size_t width) const { return filled <= width && width <= cells.size(); }
};

class RecordReader {
 public:
  RecordReader(const TableText& table, char separator, size_t offset = 0, size_t line = 1,
               std::string_view header = {})
      : table_(table),
        text_(table.text),
        header_(header),
        separator_(separator),
        at_(offset),
        line_(line) {}

  // Skips blank rows and repeats of the `header`, and is false at the end. Keeps one cell more than
  // the limit on columns.
  bool next(Record& record);

 private:
  [[nodiscard]] bool at_line_end(size_t at) const;
  [[nodiscard]] bool at_cell_end(size_t at) const;
  [[nodiscard]] size_t skip_spaces(size_t at) const;
  [[nodiscard]] Content content_of(std::string_view cell) const;
  [[nodiscard]] bool starts_comment(const Cell& cell) const;
  bool take_quoted(Cell& cell);
  void take_line(Record& record);

  const TableText& table_;
  std::string_view text_;
  std::string_view header_;
  char separator_;
  size_t at_;
  size_t line_;
};

}  // namespace scbd::table
