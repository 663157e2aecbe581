// A table's bytes as text.
#pragma once

#include <string>

#include "base/table.hpp"

namespace scbd::table {

// UTF-8. Without an `encoding`, bytes that are no Unicode are taken for Windows-1252, which
// `table` then records. Throws BadInput.
std::string decode_table(std::string bytes, const std::string& encoding, Table& table);

}  // namespace scbd::table
