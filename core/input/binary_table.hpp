// The file of a table that the program made, such as a run's bank. docs/outputs.md has the format.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "base/table.hpp"

namespace scbd {

// Where a run's folder has the table of this name.
inline std::string binary_table_path(const std::string& name) { return "tables/" + name + ".bin"; }
inline constexpr const char* kBankTable = "simulations";

void write_binary_table(const RowTable& table, const std::function<void(std::string_view)>& write);

// Throws BadInput unless every byte is as it was written.
RowTable read_binary_table(const std::string& path);

// As if a user had given it.
Table as_table(const RowTable& rows, const std::string& source);
RowTable as_rows(const Table& table);

}  // namespace scbd
