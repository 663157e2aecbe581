// Cells that can be read, but are unlikely to mean what they are read as.
#pragma once

#include <optional>
#include <vector>

#include "base/finding.hpp"
#include "base/table.hpp"

namespace scbd::table {

// Of a column of text: levels that are nearly the same, and levels that look like marks for a
// missing cell. When the run file lists the marks, the user has thought of those.
std::optional<Warning> similar_levels(const Table& table, const TableColumn& column);
std::optional<Warning> level_like_mark(const Table& table, const TableColumn& column);

// A number that may mark a missing cell: one that lies far from the others, and is either repeated
// exactly or such as -999.
struct FarValue {
  double value = 0;
  Warning warning;
};
std::vector<FarValue> far_values(const Table& table, const TableColumn& column);

// A last row that is the sum of those above.
std::optional<Warning> total_row(const Table& table, const TableColumn& column);

}  // namespace scbd::table
