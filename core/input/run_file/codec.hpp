// A codec holds all that the run file knows of one kind of value: how to read it, how to write it
// and its JSON Schema. The three are built together, so they cannot drift apart.
#pragma once

#include <algorithm>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace scbd::codec {

using Json = nlohmann::ordered_json;

// A value and its key, such as "blocks.B[1]". Each check throws BadSetting.
struct Node {
  const Json& value;
  std::string key;

  [[nodiscard]] Node member(const std::string& name) const;
  [[nodiscard]] Node item(size_t position) const;
  // A null counts as absent.
  [[nodiscard]] bool has(const std::string& name) const;
  [[nodiscard]] bool automatic() const;

  [[noreturn]] void fail(const std::string& problem) const;
  [[noreturn]] void expected(const std::string& what, const std::string& hint = "") const;
  void require_keys(const std::vector<std::string>& known,
                    const std::vector<std::string>& required) const;
  void require_items(size_t most) const;
  // The position of this text among `names`.
  [[nodiscard]] size_t choose(const std::vector<std::string>& names) const;
};

// Codecs capture the codecs inside them. Were their functions copied too, the copies would
// multiply with each level of nesting. A shared std::function would do, but it instantiates some
// thirty templates for each of the hundreds of lambdas, where this needs three.
template <class Signature>
class SharedFunction;

template <class Result, class... Arguments>
class SharedFunction<Result(Arguments...)> {
 public:
  template <class Body>
  SharedFunction(Body body)  // NOLINT(*-explicit-*): stands in for std::function.
      : body_(static_cast<const void*>(new Body(std::move(body))), &destroy<Body>),
        call_(&call<Body>) {}

  Result operator()(Arguments... arguments) const { return call_(body_.get(), arguments...); }

 private:
  template <class Body>
  static void destroy(const void* body) {
    delete static_cast<const Body*>(body);
  }
  template <class Body>
  static Result call(const void* body, Arguments... arguments) {
    return (*static_cast<const Body*>(body))(arguments...);
  }

  std::shared_ptr<const void> body_;
  Result (*call_)(const void*, Arguments...);
};

template <class T>
struct Codec {
  Json schema;
  SharedFunction<T(const Node&)> read;
  SharedFunction<Json(const T&)> write = [](const T& value) {
    if constexpr (std::is_constructible_v<Json, T>) {
      return Json(value);
    } else {
      return Json();
    }
  };
};

struct Range {
  double lowest = -std::numeric_limits<double>::infinity();
  double highest = std::numeric_limits<double>::infinity();
  bool open_below = false;
  bool open_above = false;
};

Codec<double> number(Range range = {});
Codec<uint64_t> integer(uint64_t lowest, uint64_t highest);
Codec<bool> boolean();
Codec<std::string> text();

Json any_of(const std::vector<Json>& schemas);
Json list_of(const Json& schema, size_t most);
Json auto_schema();

template <class T>
Codec<T> choice(const std::vector<std::pair<std::string, T>>& options) {
  std::vector<std::string> names;
  names.reserve(options.size());
  for (const auto& option : options) {
    names.push_back(option.first);
  }
  return {
      {{"enum", names}},
      [=](const Node& node) { return options[node.choose(names)].second; },
      [=](const T& value) {
        return Json(std::ranges::find(options, value, &std::pair<std::string, T>::second)->first);
      }};
}

// A value, or "auto" to leave it to the program.
template <class T>
Codec<std::optional<T>> or_auto(const Codec<T>& one) {
  return {any_of({one.schema, auto_schema()}),
          [=](const Node& node) {
            return node.automatic() ? std::nullopt : std::optional<T>(one.read(node));
          },
          [=](const std::optional<T>& value) { return value ? one.write(*value) : Json("auto"); }};
}

template <class T>
std::vector<T> read_items(const Codec<T>& one, const Node& node, size_t most) {
  node.require_items(most);
  std::vector<T> values;
  for (size_t i = 0; i < node.value.size(); ++i) {
    values.push_back(one.read(node.item(i)));
  }
  return values;
}

template <class T>
Json write_items(const Codec<T>& one, const std::vector<T>& values) {
  Json items = Json::array();
  for (const auto& value : values) {
    items.push_back(one.write(value));
  }
  return items;
}

// One value, a list of them, or "auto" for none.
template <class T>
Codec<std::vector<T>> one_or_list(const Codec<T>& one, size_t most) {
  return {any_of({one.schema, list_of(one.schema, most), auto_schema()}),
          [=](const Node& node) {
            if (node.value.is_array()) {
              return read_items(one, node, most);
            }
            return node.automatic() ? std::vector<T>() : std::vector<T>(1, one.read(node));
          },
          [=](const std::vector<T>& values) {
            if (values.empty()) {
              return Json("auto");
            }
            return values.size() == 1 ? one.write(values.front()) : write_items(one, values);
          }};
}

// One key of an object that stands for a struct. A key that is written as null is left out.
template <class Struct>
struct Field {
  std::string name;
  Json schema;
  SharedFunction<void(const Node&, Struct&)> read;
  SharedFunction<Json(const Struct&)> write;
};

template <class Struct, class Member, class T>
Field<Struct> field(const char* name, Member Struct::*member, const Codec<T>& codec,
                    const char* description) {
  Json schema = {{"description", description}};
  schema.update(codec.schema);
  return {
      name, std::move(schema),
      [member, read = codec.read](const Node& node, Struct& whole) { whole.*member = read(node); },
      [member, write = codec.write](const Struct& whole) { return write(whole.*member); }};
}

// The defaults are those of `Struct`.
template <class Struct>
Codec<Struct> record(const std::vector<Field<Struct>>& fields,
                     const std::vector<std::string>& required = {}, bool show_defaults = true) {
  Json schema = {{"type", "object"}, {"additionalProperties", false}};
  if (!required.empty()) {
    schema["required"] = required;
  }
  Json::object_t properties;
  properties.reserve(fields.size());  // Growing would copy every schema so far.
  std::vector<std::string> names;
  std::vector<Field<Struct>> members;  // Without their schemas, which every run would copy.
  for (const Field<Struct>& each : fields) {
    names.push_back(each.name);
    members.push_back({each.name, Json(), each.read, each.write});
    Json& property = properties[each.name] = each.schema;
    if (show_defaults && std::ranges::find(required, each.name) == required.end()) {
      if (Json fallback = each.write(Struct{}); !fallback.is_null()) {
        property["default"] = std::move(fallback);
      }
    }
  }
  schema["properties"] = std::move(properties);
  return {std::move(schema),
          [=](const Node& node) {
            node.require_keys(names, required);
            Struct whole{};
            for (const Field<Struct>& each : members) {
              if (node.has(each.name)) {
                each.read(node.member(each.name), whole);
              }
            }
            return whole;
          },
          [=](const Struct& whole) {
            Json object = Json::object();
            for (const Field<Struct>& each : members) {
              if (Json value = each.write(whole); !value.is_null()) {
                object[each.name] = std::move(value);
              }
            }
            return object;
          }};
}

// An object whose keys are the names of parameters.
template <class T>
Codec<std::map<std::string, T>> by_name(const Codec<T>& one, const char* example) {
  return {{{"type", "object"}, {"additionalProperties", one.schema}},
          [=](const Node& node) {
            if (!node.value.is_object()) {
              node.expected(std::string("an object such as ") + example);
            }
            std::map<std::string, T> values;
            for (const auto& entry : node.value.items()) {
              values[entry.key()] = one.read(node.member(entry.key()));
            }
            return values;
          },
          [=](const std::map<std::string, T>& values) {
            Json object = Json::object();
            for (const auto& entry : values) {
              object[entry.first] = one.write(entry.second);
            }
            return object;
          }};
}

}  // namespace scbd::codec
