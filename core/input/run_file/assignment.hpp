// --set path.to.key=JSON
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace scbd {

// Changes the document and returns the key, spelt as in messages. A null removes the key, and a
// value that is plainly no JSON is text, since shells remove quotes. Throws BadInput.
std::string assign(nlohmann::ordered_json& document, const std::string& assignment);

}  // namespace scbd
