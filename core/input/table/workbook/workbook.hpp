// Reads a sheet of an .xlsx workbook (ECMA-376, SpreadsheetML).
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "input/table_format.hpp"

namespace scbd::table {

inline bool is_zip(std::string_view bytes) { return bytes.starts_with("PK\3\4"); }

// The sheet as lines of cells with kSheetSeparator between them, so that titles, headers and
// missing cells are found as in any table. Line n is row n, unless a cell holds a line break.
// Appends to `notes` what the user should check. Throws BadInput, naming `source`.
std::string sheet_text(std::string_view bytes, const TableFormat& format, const std::string& source,
                       std::vector<std::string>& notes);

}  // namespace scbd::table
