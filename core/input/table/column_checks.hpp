// Cells that can be read, but are unlikely to mean what they are read as.
#pragma once

#include <vector>

#include "base/table.hpp"

namespace scbd::table {

// Levels that are nearly the same, and cells that look like marks for a missing value. When the
// run file lists the marks, the user has thought of those, and `marks_given` silences the second.
std::vector<TableDoubt> doubts_about(const Table& table, const TableColumn& column,
                                     bool marks_given);

}  // namespace scbd::table
