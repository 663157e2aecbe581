#include "input/run_file/assignment.hpp"

#include <fmt/format.h>

#include <charconv>
#include <nlohmann/json.hpp>

#include "base/bad_setting.hpp"
#include "base/limits.hpp"
#include "input/run_file/json_text.hpp"
#include "input/text_file.hpp"

namespace scbd {
namespace {

using Json = nlohmann::ordered_json;

// Takes the path off the front of `rest`: a.b, a[0].b or a."name.with.dots".b. Empty if malformed.
std::vector<std::string> take_path(std::string_view& rest) {
  std::vector<std::string> parts;
  while (parts.size() < limits::kJsonDepth) {
    const bool enclosed = rest.starts_with('"') || rest.starts_with('[');
    const size_t end =
        enclosed ? rest.find(rest[0] == '"' ? '"' : ']', 1) : rest.find_first_of(".[=");
    if (end == std::string_view::npos || end == 0) {
      break;
    }
    parts.emplace_back(enclosed ? rest.substr(1, end - 1) : rest.substr(0, end));
    rest.remove_prefix(enclosed ? end + 1 : end);
    if (rest.starts_with('=')) {
      rest.remove_prefix(1);
      return parts;
    }
    if (rest.starts_with('.')) {
      rest.remove_prefix(1);
    } else if (!rest.starts_with('[')) {
      break;
    }
  }
  return {};
}

Json read_value(std::string_view text, const std::string& source) {
  try {
    return parse_json(text, source);
  } catch (const BadInput&) {
    if (text.empty() || text.find_first_of("{[\"") == 0) {
      throw;
    }
    return std::string(text);
  }
}

size_t position_in(const Json& list, const std::string& part, const std::string& source) {
  size_t position = 0;
  const auto [end, failure] = std::from_chars(part.data(), part.data() + part.size(), position);
  if (failure != std::errc() || end != part.data() + part.size() || position >= list.size()) {
    throw BadInput(fmt::format("{}: \"{}\" is no position in a list of {}; the first is 0", source,
                               excerpt(part), list.size()));
  }
  return position;
}

}  // namespace

std::string assign(Json& document, const std::string& assignment) {
  const std::string text = decode_text(assignment, "--set");
  const std::string source = "--set " + excerpt(text);
  std::string_view rest = text;
  const std::vector<std::string> parts = take_path(rest);
  if (parts.empty()) {
    throw BadInput(source + ": expected path.to.key=JSON, such as sampler.draws=1000");
  }
  Json value = read_value(rest, source);

  std::string key;
  Json* node = &document;
  for (const std::string& part : parts) {
    if (node->is_array()) {
      const size_t position = position_in(*node, part, source);
      key += fmt::format("[{}]", position);
      node = &(*node)[position];
      continue;
    }
    key += key.empty() ? part : "." + part;
    if (value.is_null() && (&part == &parts.back() || !node->contains(part))) {
      if (node->is_object()) {
        node->erase(part);
      }
      return key;
    }
    if (!node->is_object()) {  // Such as "screen": false.
      *node = Json::object();
    }
    node = &(*node)[part];
  }
  *node = std::move(value);
  return key;
}

}  // namespace scbd
