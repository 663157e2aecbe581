// The one reader of users' tables. docs/tables.md says which forms it takes.
#pragma once

#include <string>

#include "base/table.hpp"
#include "input/table_format.hpp"

namespace scbd {

// Each throws BadInput when the file's shape is broken or ambiguous. A cell that is no number is
// an error only once its column is used, and what had to be inferred is in `Table::notes`.
Table read_table(const std::string& path, const TableFormat& format = {});
Table parse_table(std::string bytes, const std::string& source, const TableFormat& format = {});

// Lines to append to an error, whose cause may be the sheet, layout or encoding that was assumed.
std::string how_it_was_read(const Table& table);
std::string encoding_note(const Table& table);

// Whether a first column of this name holds row names, as R, pandas and readr write them.
bool names_rows(const std::string& header);

// A table from memory, with the cells that the format marks made missing.
Table with_missing_marks(Table table, const TableFormat& format);

}  // namespace scbd
