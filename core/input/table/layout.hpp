// Where a file's header and rows are.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "input/table/records.hpp"

namespace scbd::table {

struct Layout {
  char separator = kNoSeparator;
  std::vector<std::string> names;  // One a column; empty where the file gives none.
  bool has_header = false;
  size_t offset = 0;  // Where the rows, or comments among them, start; like `line`.
  size_t line = 1;
  size_t blanks_below_header = 0;
  // Its line, if that has words above numbers. Files that were joined end to end repeat it.
  std::string_view header_of_words;
  std::vector<std::string> notes;  // What had to be inferred.

  [[nodiscard]] RecordReader rows(const TableText& table) const {
    return {table, separator, offset, line, header_of_words};
  }
};

// Throws BadInput when there are no rows, or two readings are as likely.
Layout find_layout(const TableText& table, const std::string& source);

}  // namespace scbd::table
