#include "input/run_file/codec.hpp"

#include <fmt/format.h>

#include <cmath>

#include "base/bad_setting.hpp"
#include "base/names.hpp"

namespace scbd::codec {
namespace {

std::string describe(const Range& range) {
  std::string text = "a number";
  if (std::isfinite(range.lowest)) {
    text += fmt::format(" {} {}", range.open_below ? "above" : "of at least", range.lowest);
  }
  if (std::isfinite(range.highest)) {
    text += fmt::format(" and {} {}", range.open_above ? "below" : "at most", range.highest);
  }
  return text;
}

}  // namespace

Node Node::member(const std::string& name) const {
  return {value.at(name), key.empty() ? excerpt(name) : key + "." + excerpt(name)};
}

Node Node::item(size_t position) const {
  return {value.at(position), fmt::format("{}[{}]", key, position)};
}

bool Node::has(const std::string& name) const {
  return value.contains(name) && !value.at(name).is_null();
}

bool Node::automatic() const { return value == "auto"; }

void Node::fail(const std::string& problem) const { throw BadSetting(key, problem); }

void Node::expected(const std::string& what, const std::string& hint) const {
  fail(fmt::format("expected {}, not {}.{}", what, excerpt(value.dump()), hint));
}

void Node::require_keys(const std::vector<std::string>& known,
                        const std::vector<std::string>& required) const {
  if (!value.is_object()) {
    expected(fmt::format(R"(an object such as {{"{}": ...}})",
                         (required.empty() ? known : required).front()));
  }
  for (const auto& entry : value.items()) {
    if (std::ranges::find(known, entry.key()) == known.end()) {
      member(entry.key())
          .fail(fmt::format("unknown key \"{}\".{}", excerpt(entry.key()),
                            suggestion(entry.key(), known)));
    }
  }
  for (const std::string& name : required) {
    if (!has(name)) {
      fail(fmt::format("the key \"{}\" is required.", name));
    }
  }
}

void Node::require_items(size_t most) const {
  if (!value.is_array() || value.empty()) {
    expected("a list of at least one item");
  }
  if (value.size() > most) {
    fail(fmt::format("the list has {} items; the limit is {}.", value.size(), most));
  }
}

size_t Node::choose(const std::vector<std::string>& names) const {
  const std::string given = value.is_string() ? value.get<std::string>() : value.dump();
  const auto found = std::ranges::find(names, given);
  if (found == names.end()) {
    fail(fmt::format("unknown value {}.{}", excerpt(value.dump()), suggestion(given, names)));
  }
  return found - names.begin();
}

Codec<double> number(Range range) {
  Json schema = {{"type", "number"}};
  if (std::isfinite(range.lowest)) {
    schema[range.open_below ? "exclusiveMinimum" : "minimum"] = range.lowest;
  }
  if (std::isfinite(range.highest)) {
    schema[range.open_above ? "exclusiveMaximum" : "maximum"] = range.highest;
  }
  return {schema, [range](const Node& node) {
            const double value = node.value.is_number() ? node.value.get<double>() : NAN;
            if (!(range.open_below ? value > range.lowest : value >= range.lowest) ||
                !(range.open_above ? value < range.highest : value <= range.highest)) {
              node.expected(describe(range));
            }
            return value;
          }};
}

Codec<uint64_t> integer(uint64_t lowest, uint64_t highest) {
  Json schema = {{"type", "integer"}, {"minimum", lowest}};
  if (highest < UINT64_MAX) {
    schema["maximum"] = highest;
  }
  return {schema, [=](const Node& node) {
            // 1e6 is welcome; past 2^53 a number in that form has lost digits.
            const double real = node.value.is_number() ? node.value.get<double>() : -1;
            const bool whole = node.value.is_number_unsigned() ||
                               (real >= 0 && real <= 0x1p53 && real == std::floor(real));
            const uint64_t value = whole ? node.value.get<uint64_t>() : 0;
            if (!whole || value < lowest || value > highest) {
              node.expected(
                  fmt::format("a whole number from {} up to the limit of {}", lowest, highest));
            }
            return value;
          }};
}

Codec<bool> boolean() {
  return {{{"type", "boolean"}}, [](const Node& node) {
            if (!node.value.is_boolean()) {
              node.expected("true or false");
            }
            return node.value.get<bool>();
          }};
}

Codec<std::string> text() {
  return {{{"type", "string"}, {"minLength", 1}},
          [](const Node& node) {
            std::string value = node.value.is_string() ? node.value.get<std::string>() : "";
            if (value.empty() || value.find('\0') != std::string::npos) {
              node.expected("text in quotes");
            }
            return value;
          },
          [](const std::string& value) { return value.empty() ? Json() : Json(value); }};
}

Json any_of(const std::vector<Json>& schemas) { return {{"anyOf", schemas}}; }

Json list_of(const Json& schema, size_t most) {
  return {{"type", "array"}, {"minItems", 1}, {"maxItems", most}, {"items", schema}};
}

Json auto_schema() { return {{"const", "auto"}}; }

}  // namespace scbd::codec
