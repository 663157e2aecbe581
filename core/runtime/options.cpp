#include "runtime/options.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "base/bad_setting.hpp"
#include "base/names.hpp"
#include "runtime/schema_check.hpp"

namespace scbd {
namespace {

using SortedJson = nlohmann::json;

std::string shown(const SortedJson& value) { return excerpt(value.dump()); }

// In JSON Schema 100.0 is an integer; the validator goes by the spelling.
void respell_whole_numbers(SortedJson& value) {
  if (value.is_structured()) {
    for (SortedJson& item : value) {
      respell_whole_numbers(item);
    }
  } else if (value.is_number_float()) {
    const auto number = value.get<double>();
    if (number == std::floor(number) && std::abs(number) <= 0x1p53) {
      value = static_cast<int64_t>(number);
    }
  }
}

const SortedJson& properties_of(const SortedJson& schema) {
  static const SortedJson kNone = SortedJson::object();
  const auto found = schema.find("properties");
  return found != schema.end() && found->is_object() ? *found : kNone;
}

// A misspelt option must not pass unseen, so a schema that lists its properties admits others only
// when it says so.
bool closed(const SortedJson& schema) {
  for (const char* keyword : {"patternProperties", "allOf", "anyOf", "oneOf", "if", "$ref"}) {
    if (schema.contains(keyword)) {
      return false;
    }
  }
  const auto others = schema.find("additionalProperties");
  return others != schema.end() ? *others == false : schema.contains("properties");
}

void refuse_unknown(const SortedJson& values, const SortedJson& schema, const std::string& key,
                    const std::string& owner) {
  const SortedJson& properties = properties_of(schema);
  for (const auto& [name, value] : values.items()) {
    const std::string path = fmt::format("{}.{}", key, excerpt(name));
    if (properties.contains(name)) {
      if (value.is_object()) {
        refuse_unknown(value, properties[name], path, owner);
      }
    } else if (closed(schema)) {
      std::vector<std::string> known;
      for (const auto& property : properties.items()) {
        known.push_back(property.key());
      }
      throw BadSetting(
          path, fmt::format("{} has no option \"{}\".{}", owner, excerpt(name),
                            known.empty() ? " It takes no options." : suggestion(name, known)));
    }
  }
}

void fill_defaults(SortedJson& values, const SortedJson& schema) {
  for (const auto& [name, property] : properties_of(schema).items()) {
    if (values.contains(name) && values[name].is_null()) {
      values.erase(name);
    }
    if (!values.contains(name) && property.contains("default") && !property["default"].is_null()) {
      values[name] = property["default"];
    }
    if (values.contains(name) && values[name].is_object()) {
      fill_defaults(values[name], property);
    }
  }
}

// What the schema asks of an option, in its own terms.
std::string expectation(const SortedJson& value, SortedJson property) {
  if (!property.is_object()) {
    return "";
  }
  if (value.is_string() && property.contains("enum")) {
    std::vector<std::string> known;
    for (const SortedJson& choice : property["enum"]) {
      known.push_back(choice.is_string() ? choice.get<std::string>() : choice.dump());
    }
    return suggestion(value.get<std::string>(), known);
  }
  for (const char* annotation : {"description", "default", "title", "examples"}) {
    property.erase(annotation);
  }
  return " It must fit " + property.dump();
}

void validate(const SortedJson& values, const SortedJson& schema, const std::string& key,
              const std::string& owner) {
  const std::optional<SchemaViolation> violation = check_schema(values, schema);
  if (!violation) {
    return;
  }
  const std::string& name = violation->property;
  if (!values.contains(name)) {
    throw BadSetting(key, fmt::format("{}: {}", owner, violation->description));
  }
  throw BadSetting(
      fmt::format("{}.{}", key, name),
      fmt::format("{} does not take {}.{}", owner, shown(values[name]),
                  expectation(values[name], properties_of(schema).value(name, SortedJson()))));
}

// False when a leaf is of a type that `take` refuses.
template <class Take>
bool flatten(const SortedJson& value, const Take& take) {
  if (!value.is_array()) {
    return take(value);
  }
  return std::all_of(value.begin(), value.end(),
                     [&](const SortedJson& item) { return flatten(item, take); });
}

template <class Take>
void read_option(const SortedJson& values, const std::string& key, const std::string& name,
                 const char* wanted, const Take& take) {
  const auto found = values.find(name);
  if (found != values.end() && !found->is_null() && !flatten(*found, take)) {
    throw BadSetting(fmt::format("{}.{}", key, name),
                     fmt::format("expected {}, not {}", wanted, shown(*found)));
  }
}

std::vector<std::string> read_strings(const SortedJson& values, const std::string& key,
                                      const std::string& name) {
  std::vector<std::string> strings;
  read_option(values, key, name, "text", [&](const SortedJson& leaf) {
    if (leaf.is_string()) {
      strings.push_back(leaf.get<std::string>());
    }
    return leaf.is_string();
  });
  return strings;
}

}  // namespace

Options::Options(const std::string& text, const char* schema, std::string key,
                 const std::string& owner)
    : key_(std::move(key)) {
  SortedJson values = SortedJson::parse(text, nullptr, false);
  if (!values.is_object()) {
    throw BadSetting(key_, fmt::format("expected a JSON object, not {}", excerpt(text)));
  }
  const SortedJson rules =
      SortedJson::parse(schema != nullptr ? schema : R"({"properties": {}})", nullptr, false);
  if (!rules.is_object()) {
    throw BadInput(fmt::format("{} is broken: its options schema is no JSON object", owner));
  }
  refuse_unknown(values, rules, key_, owner);
  fill_defaults(values, rules);
  respell_whole_numbers(values);
  if (schema != nullptr) {
    validate(values, rules, key_, owner);
  }
  text_ = values.dump();
  values_ = std::make_shared<SortedJson>(std::move(values));
}

std::vector<double> Options::numbers(const std::string& name) const {
  std::vector<double> numbers;
  read_option(*values_, key_, name, "numbers", [&](const SortedJson& leaf) {
    if (leaf.is_boolean()) {
      numbers.push_back(leaf.get<bool>() ? 1 : 0);
    } else if (leaf.is_number()) {
      numbers.push_back(leaf.get<double>());
    }
    return leaf.is_boolean() || leaf.is_number();
  });
  return numbers;
}

std::vector<std::string> Options::strings(const std::string& name) const {
  return read_strings(*values_, key_, name);
}

std::map<std::string, std::vector<std::string>> Options::string_lists(
    const std::string& name) const {
  std::map<std::string, std::vector<std::string>> lists;
  const SortedJson object = values_->value(name, SortedJson::object());
  const std::string key = fmt::format("{}.{}", key_, name);
  if (!object.is_object()) {
    throw BadSetting(key, fmt::format("expected an object, not {}", shown(object)));
  }
  for (const auto& member : object.items()) {
    lists[member.key()] = read_strings(object, key, member.key());
  }
  return lists;
}

std::string with_option(const std::string& options, const std::string& key,
                        const std::string& value) {
  SortedJson values = SortedJson::parse(options);
  values[key] = SortedJson::parse(value, nullptr, false);
  if (values[key].is_discarded()) {
    throw RunFailed(
        fmt::format("the value of \"{}\" is no JSON: {}", excerpt(key), excerpt(value)));
  }
  return values.dump();
}

}  // namespace scbd
