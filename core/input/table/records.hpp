// Splits text into records and cells.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace scbd::table {

// As a separator, a space stands for any run of spaces and tabs, and this for none at all.
inline constexpr char kNoSeparator = '\n';

struct Cell {
  std::string_view text;  // Trimmed, and without its outer quotes.
  bool quoted = false;

  // With doubled quotes made single.
  [[nodiscard]] std::string unescaped() const;
};

struct Record {
  std::vector<Cell> cells;
  size_t filled = 0;  // Cells up to the last that is not empty.
  size_t line = 0;
  size_t offset = 0;
  bool after_blank = false;

  // Spreadsheets pad rows with empty cells.
  [[nodiscard]] bool fits(size_t width) const { return filled <= width && width <= cells.size(); }
};

class RecordReader {
 public:
  RecordReader(std::string_view text, char separator, size_t offset = 0, size_t line = 1)
      : text_(text), separator_(separator), at_(offset), line_(line) {}

  // Skips blank rows, and is false at the end. Keeps one cell more than the limit on columns.
  bool next(Record& record);

 private:
  [[nodiscard]] bool at_line_end(size_t at) const;
  [[nodiscard]] bool at_cell_end(size_t at) const;
  [[nodiscard]] size_t skip_spaces(size_t at) const;
  bool take_quoted(Cell& cell);
  void take_line(Record& record);

  std::string_view text_;
  char separator_;
  size_t at_;
  size_t line_;
};

}  // namespace scbd::table
