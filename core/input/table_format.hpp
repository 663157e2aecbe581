// What the run file says about how to read its table.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/errors.hpp"

namespace scbd {

struct TableFormat {
  static constexpr uint64_t kNoHeader = 0;
  static constexpr uint64_t kFirstLine = UINT64_MAX;  // The first that is not blank.

  std::optional<std::vector<std::string>> missing_marks;  // Absent: NA and the like.
  std::string encoding;                                   // Empty: Unicode, or else Windows-1252.
  std::string sheet;                                      // By name, or else:
  uint64_t sheet_number = 0;  // From 1. With neither, the first visible sheet that has cells.

  // Where one of these is absent, the file must leave no doubt about it.
  std::optional<std::string> comment;  // What starts a comment line; empty for nothing.
  std::optional<char> decimal;
  std::optional<uint64_t> header;  // Its line.
  std::optional<bool> skip_hidden_rows;

  // These follow from what the run does with the table.
  std::vector<std::string> label_columns{};
  bool blank_rows_are_steps = false;  // Of a series, with every cell missing.

  // No key sets this. A run that release 1.0 or 1.1 began goes on with their guesses, and with text
  // numbered by first appearance.
  bool as_release_1_1 = false;

  // Refuses a file that can be read in two ways which give different numbers.
  void refuse_ambiguous(const std::string& message) const {
    if (!as_release_1_1) throw BadInput(message);
  }
};

}  // namespace scbd
