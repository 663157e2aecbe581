// A user's table, read from a file or handed over in memory.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace scbd {

enum class ColumnKind { kNumbers, kText, kRowNames };

// A cell that is no number, in a column of numbers. It is an error once the column is used.
struct BadCell {
  size_t row = 0;
  std::string text;
  const char* reason = "is not a number";
};

struct TableColumn {
  std::string name;
  ColumnKind kind = ColumnKind::kNumbers;
  std::vector<double> values;       // Numbers or positions in `levels`; NaN where missing.
  std::vector<std::string> levels;  // In order of first appearance; empty for numbers.
  std::vector<BadCell> bad_cells;   // The first, if any.
};

// Something that was read in one way, although the user may have meant another.
struct TableDoubt {
  enum class Kind { kEncoding, kCommentedRows, kSimilarLevels, kSuspectCells };
  Kind kind;
  std::string message;
};

struct Table {
  std::string source;  // For messages: a path, or the name of a table in memory.
  std::vector<TableColumn> columns;
  std::vector<uint64_t> lines;     // Each row's line in the file; empty for a table in memory.
  std::vector<std::string> notes;  // What the reader had to infer, for the user to check.
  std::vector<TableDoubt> doubts;
  std::string header_mismatch;  // One of the notes, when the header and the rows differ in width.
};

}  // namespace scbd
