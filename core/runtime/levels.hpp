// The numbers that the labels of a text column stand for.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "runtime/clean_column.hpp"

namespace scbd {

// A label that cannot be used, and why. The reason goes on from the quoted label.
struct StrayLabel {
  std::string label;
  std::string reason;
};

// Numbers the column as `order` does. A label that is not there takes the number of the one that it
// spells loosely. The first that has none is returned, and the column is then left as it was.
std::optional<StrayLabel> renumber(CleanColumn& column, const std::vector<std::string>& order);

// Each of these is false, and changes nothing, unless every label is of its kind.
// True and False, in any letter case, become 1 and 0 and keep their labels.
bool number_as_logical(CleanColumn& column);
// Labels such as "4" become those numbers.
bool number_as_written(CleanColumn& column);

// A label that seems to be another one, misspelt.
std::optional<StrayLabel> stray_spelling(const CleanColumn& column);

// What to write in a run file, such as "levels": {"arm": ["drug", "placebo"]}.
std::string levels_example(const CleanColumn& column);

}  // namespace scbd
