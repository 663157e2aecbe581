// A user's table, read from a file or handed over in memory.
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace scbd {

enum class ColumnKind { kNumbers, kText, kRowNames };

// A cell that is no number, in a column of numbers. It is an error once the column is used.
struct BadCell {
  size_t row = 0;
  std::string text;
  const char* reason = "is not a number. If it marks a missing cell, list it in loss.missing_marks";
};

struct TableColumn {
  std::string name;
  ColumnKind kind = ColumnKind::kNumbers;
  std::vector<double> values;       // Numbers or positions in `levels`; NaN where missing.
  std::vector<std::string> levels;  // In order of first appearance; empty for numbers.
  std::vector<BadCell> bad_cells;   // The first, if any.

  // What the types of a table in memory say.
  std::vector<std::string> declared;  // A categorical's labels in its own order, used or not.
  bool logical = false;               // Its numbers stand for False and True.
  bool time = false;                  // Dates or durations.
  bool mixed = false;                 // Its levels are numbers and words, as cells of a file are.
  std::string own_type{};             // "integer", "number" or "ranked", where the caller says so.

  // For numbers that may be labels, such as 007 or 101 beside 103b: the same cells as text.
  std::shared_ptr<const TableColumn> as_spelt{};

  // Where it has that reading.
  void read_as_spelt() {
    if (as_spelt) *this = TableColumn(*as_spelt);
  }
};

struct Table {
  std::string source;  // For messages: a path, or the name of a table in memory.
  std::vector<TableColumn> columns;
  std::vector<uint64_t> lines;     // Each row's line in the file; empty for a table in memory.
  std::vector<std::string> notes;  // What the reader inferred, where that changes no number.
  std::string skipped_comments;    // Likewise.
  bool taken_for_windows_1252 = false;

  // "line 12" in a file, or "row 11" in memory.
  [[nodiscard]] std::string place(size_t row) const {
    return row < lines.size() ? "line " + std::to_string(lines[row])
                              : "row " + std::to_string(row + 1);
  }
};

// A table that the program makes.
struct RowTable {
  std::vector<std::string> names;
  std::vector<double> values;                    // Row after row; NaN for a failed simulation.
  std::vector<std::vector<std::string>> levels;  // By column; where not empty, values index it.

  [[nodiscard]] size_t row_count() const {
    return names.empty() ? 0 : values.size() / names.size();
  }
  void add_column(const std::string& name, const std::vector<std::string>& labels = {}) {
    names.push_back(name);
    levels.push_back(labels);
  }
  // An infinity, or a number that no label has, is a failure too.
  void add_cell(double value) {
    const auto labels = static_cast<double>(levels[values.size() % names.size()].size());
    const bool sound = labels > 0 ? value >= 0 && value < labels && value == std::floor(value)
                                  : std::isfinite(value);
    values.push_back(sound ? value : NAN);
  }
};

}  // namespace scbd
