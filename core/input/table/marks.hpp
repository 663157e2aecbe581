// The texts that mark a missing cell.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/table.hpp"
#include "input/table/numbers.hpp"

namespace scbd::table {

// An empty cell is missing whatever the marks. A mark that is a number matches by value, so -999
// also marks -999.0.
class MissingMarks {
 public:
  // Without a list, NA and the like.
  explicit MissingMarks(const std::optional<std::vector<std::string>>& marks = {});

  [[nodiscard]] Content classify(std::string_view cell) const;

  // For a table from memory. A mixed column becomes one of numbers, and so does one of text that
  // listed marks leave with only numbers.
  void apply(TableColumn& column) const;

 private:
  bool listed_;
  std::vector<std::string> texts_;
  std::vector<double> numbers_;
};

}  // namespace scbd::table
