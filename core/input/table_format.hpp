// What the run file says about how to read its table.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace scbd {

struct TableFormat {
  std::optional<std::vector<std::string>> missing_marks;  // Absent: NA and the like.
  std::string encoding;                                   // Empty: guess it.
  std::string sheet;                                      // By name, or else:
  uint64_t sheet_number = 0;  // From 1. With neither, the first visible sheet that has cells.
};

}  // namespace scbd
