// result.json: what `summary` and `report` read, in this release and every later one.
#pragma once

#include <string>
#include <string_view>

#include "diagnostics/result.hpp"

namespace scbd {

// A figure that is undefined or infinite is null.
std::string result_text(const Result& result);

// Ignores keys that it does not know. Throws BadInput, naming `source`.
Result parse_result(std::string_view text, const std::string& source);

}  // namespace scbd
