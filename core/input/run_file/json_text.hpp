// JSON text that a person wrote: strict parsing, and lines for messages.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>

namespace scbd {

// With spaces in place of comments, which run from // or # to the line's end, or from /* to */.
std::string without_comments(std::string text);

// Throws BadInput, naming `source` and the line, for broken JSON, a repeated key or a limit.
nlohmann::ordered_json parse_json(std::string_view text, const std::string& source);

// The line of a key such as "blocks.B[1]", or else of its nearest parent; 0 when there is none.
size_t line_of_key(std::string_view text, std::string_view key);

// Whether `key` is `parent` or lies inside it.
bool key_within(std::string_view key, std::string_view parent);

}  // namespace scbd
