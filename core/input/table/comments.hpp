// Lines that are comments, or look like them.
#pragma once

#include <string>
#include <vector>

#include "input/table/columns.hpp"
#include "input/table/layout.hpp"

namespace scbd::table {

// Whether every row starts with a # and no space, as a first column of colours or serial numbers
// does.
bool hash_is_data(TableText input, const std::string& source);

// Says how many rows were skipped as comments, or nothing. Unless the run file settles it, throws
// BadInput for a comment that has the shape of data, and for data that start as comments do.
std::string check_comments(const TableText& input, const Layout& layout,
                           const std::vector<Census>& columns, const std::string& source);

}  // namespace scbd::table
