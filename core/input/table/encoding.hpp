// A table's bytes as text, in the encoding that the run file names or else in a guessed one.
#pragma once

#include <string>
#include <vector>

#include "base/table.hpp"

namespace scbd::table {

// UTF-8. `encoding` may be empty. Appends to `doubts` when the text may be garbled. Throws
// BadInput.
std::string decode_table(std::string bytes, const std::string& encoding, const std::string& source,
                         std::vector<TableDoubt>& doubts);

}  // namespace scbd::table
