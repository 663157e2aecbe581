#include <nlohmann/json.hpp>

#include "base/errors.hpp"
#include "check/subject.hpp"
#include "runtime/options.hpp"
#include "runtime/schema_check.hpp"

namespace scbd::check {
namespace {

using Json = nlohmann::json;

[[noreturn]] void refuse_schema(const std::string& problem) {
  throw Finding("options schema", problem,
                "Make `options_schema` a JSON Schema (draft 7) of an object, whose defaults and "
                "examples fit it, or null for no options.");
}

const Json& member(const Json& object, const char* key) {
  static const Json kAbsent;
  return object.is_object() && object.contains(key) ? object[key] : kAbsent;
}

// A guess at a required option. A text is the option's own name, which may serve as a column's.
Json plausible_value(const std::string& name, const Json& property) {
  for (const char* list : {"examples", "enum"}) {
    const Json& choices = member(property, list);
    if (choices.is_array() && !choices.empty()) return choices.front();
  }
  const Json& type = member(property, "type");
  if (type == "array") return Json::array({plausible_value(name, member(property, "items"))});
  if (type == "boolean") return false;
  if (type == "string") return name;
  const Json& least = member(property, "minimum");
  return least.is_number() && least > 1 ? least : Json(1);
}

Json required_options(const Json& schema) {
  Json options = Json::object();
  for (const Json& key : member(schema, "required")) {
    const std::string name = key.is_string() ? key.get<std::string>() : "";
    const Json& property = member(member(schema, "properties"), name.c_str());
    if (member(property, "default").is_null()) options[name] = plausible_value(name, property);
  }
  return options;
}

void check_defaults(const Json& schema) {
  for (const auto& [name, property] : member(schema, "properties").items()) {
    const Json& fallback = member(property, "default");
    if (fallback.is_null()) continue;
    Json alone = {{"properties", {{name, property}}}};
    if (schema.contains("definitions")) alone["definitions"] = schema["definitions"];
    try {
      Options("{}", alone.dump().c_str(), "default", "its schema");
    } catch (const BadInput& failure) {
      refuse_schema(failure.what());
    }
  }
}

}  // namespace

std::vector<std::string> sample_options(const char* schema_text, const std::string& owner) {
  if (schema_text == nullptr) return {"{}"};
  try {
    const Json schema = Json::parse(schema_text);
    if (!schema.is_object() || (schema.contains("type") && schema["type"] != "object")) {
      refuse_schema("it does not describe an object");
    }
    check_schema(Json::object(), schema);
    check_defaults(schema);
    std::vector<std::string> samples;
    for (const Json& example : member(schema, "examples")) {
      const Options accepted(example.dump(), schema_text, "examples", owner);
      samples.push_back(example.dump());
    }
    return samples.empty() ? std::vector{required_options(schema).dump()} : samples;
  } catch (const Json::exception& failure) {
    refuse_schema(std::string("it is not JSON: ") + failure.what());
  } catch (const BadInput& failure) {
    refuse_schema(failure.what());
  }
}

}  // namespace scbd::check
