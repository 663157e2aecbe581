#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "base/bad_setting.hpp"
#include "base/limits.hpp"
#include "input/prior_family.hpp"
#include "input/run_file/keys.hpp"

namespace scbd::codec {
namespace {

Json joint_prior_schema(const PriorFamily& family) {
  const Json numbers = list_of(number().schema, limits::kParameters);
  const Json matrix = list_of(numbers, limits::kParameters);
  Json properties = {{"family", {{"enum", family.names}}},
                     {"parameters", list_of(text().schema, limits::kParameters)}};
  if (family.names.front() != kOrderedFamily) {
    properties.update({{"mean", any_of({number().schema, numbers})},
                       {"covariance", matrix},
                       {"sd", any_of({number().schema, numbers})},
                       {"correlation", any_of({number().schema, matrix})},
                       {"lower", number().schema},
                       {"upper", number().schema}});
  }
  return {{"type", "object"},
          {"additionalProperties", false},
          {"required", Json::array({"family", "parameters"})},
          {"properties", properties}};
}

Json family_schema(const PriorFamily& family) {
  Json schema = {{"type", "object"}, {"additionalProperties", false}, {"required", {"family"}}};
  Json properties = {
      {"family", {{"enum", family.names}}}, {"lower", number().schema}, {"upper", number().schema}};
  for (const PriorArgument& argument : family.arguments) {
    std::vector<std::string> names = argument.names;
    if (!argument.reciprocal.empty()) {
      names.push_back(argument.reciprocal);
    }
    Json spellings = Json::array();
    for (const std::string& name : names) {
      properties[name] = number(argument.positive ? Range{0, INFINITY, true} : Range{}).schema;
      spellings.push_back({{"required", Json::array({name})}});
    }
    if (!argument.fallback) {
      schema["allOf"].push_back({{"oneOf", spellings}});
    }
  }
  if (family.bounded) {
    schema["required"] = Json::array({"family", "lower", "upper"});
  }
  schema["properties"] = properties;
  return schema;
}

// A list of `size` numbers, or one number for them all.
std::vector<double> read_prior_vector(const Node& node, size_t size, Range range = {}) {
  if (!node.value.is_array()) {
    std::vector<double> repeated(size, number(range).read(node));
    return repeated;
  }
  if (node.value.size() != size) {
    node.expected(fmt::format("{} numbers, one for each of the parameters", size));
  }
  return read_items(number(range), node, size);
}

// Row after row. It must be symmetric, up to rounding.
std::vector<double> read_prior_matrix(const Node& node, size_t size, Range range = {}) {
  std::vector<double> entries;
  for (size_t i = 0; i < size; ++i) {
    if (!node.value.is_array() || node.value.size() != size || !node.value[i].is_array()) {
      node.expected(fmt::format("a matrix of {0} rows, each a list of {0} numbers", size));
    }
    const std::vector<double> row = read_prior_vector(node.item(i), size, range);
    if (!(row[i] > 0)) node.item(i).item(i).expected("a positive number on the diagonal");
    entries.insert(entries.end(), row.begin(), row.end());
    for (size_t j = 0; j < i; ++j) {
      const double mirror = entries[j * size + i];
      if (std::abs(row[j] - mirror) > 1e-9 * std::sqrt(row[i]) * std::sqrt(entries[j * size + j])) {
        node.fail(fmt::format("it is not symmetric: row {} has {} where column {} has {}", i + 1,
                              row[j], i + 1, mirror));
      }
      entries[i * size + j] = mirror;
    }
  }
  return entries;
}

std::vector<double> read_covariance(const Node& node, size_t size) {
  if (node.has("covariance") == node.has("sd") || node.has("sd") != node.has("correlation")) {
    node.fail(R"(give either "covariance", or "sd" and "correlation")");
  }
  if (node.has("covariance")) return read_prior_matrix(node.member("covariance"), size);
  const std::vector<double> sds = read_prior_vector(node.member("sd"), size, {1e-150, 1e150});
  const Node given = node.member("correlation");
  const bool matrix = given.value.is_array();
  std::vector<double> entries = matrix ? read_prior_matrix(given, size, {-1, 1})
                                       : read_prior_vector(given, size * size, {-1, 1});
  for (size_t i = 0; i < size; ++i) {
    if (matrix && std::abs(entries[i * size + i] - 1) > 1e-9) {
      given.item(i).item(i).expected("1 on the diagonal");
    }
    for (size_t j = 0; j < size; ++j) {
      entries[i * size + j] = sds[i] * sds[j] * (i == j ? 1 : entries[i * size + j]);
    }
  }
  return entries;
}

PriorSpec read_joint_prior(const Node& node, const std::string& family) {
  PriorSpec spec{.family = family};
  if (spec.ordering()) {
    node.require_keys({"family", "parameters"}, {"parameters"});
  } else {
    node.require_keys(
        {"family", "parameters", "mean", "covariance", "sd", "correlation", "lower", "upper"},
        {"parameters", "mean"});
  }
  const Node list = node.member("parameters");
  if (!list.value.is_array() || list.value.size() < 2) {
    list.expected("a list of two or more parameters");
  }
  spec.parameters = read_items(text(), list, limits::kParameters);
  std::set<std::string> seen;
  for (const std::string& name : spec.parameters) {
    if (!seen.insert(name).second) list.fail(fmt::format("\"{}\" is listed twice", excerpt(name)));
  }
  if (!spec.ordering()) {
    spec.mean = read_prior_vector(node.member("mean"), spec.parameters.size());
    spec.covariance = read_covariance(node, spec.parameters.size());
    if (node.has("lower")) spec.lower = number().read(node.member("lower"));
    if (node.has("upper")) spec.upper = number().read(node.member("upper"));
    check_prior_bounds(node.key, spec);
  }
  return spec;
}

PriorSpec read_prior(const Node& node) {
  if (!node.has("family")) {
    node.expected(R"(a prior with a "family", such as {"family": "normal", "mean": 0, "sd": 1})");
  }
  PriorSpec spec{.family = text().read(node.member("family"))};
  if (const PriorFamily& family = find_prior_family(node.key, spec.family); family.joint) {
    return read_joint_prior(node, family.names.front());
  }
  const Codec<double> any_number = number();
  for (const auto& entry : node.value.items()) {
    const std::string& name = entry.key();
    if (name == "family" || entry.value().is_null()) {
      continue;
    }
    const double value = any_number.read(node.member(name));
    if (name == "lower" || name == "upper") {
      (name == "lower" ? spec.lower : spec.upper) = value;
    } else {
      spec.arguments[name] = value;
    }
  }
  return canonical_prior(node.key.substr(node.key.find('.') + 1), spec);
}

Json write_prior(const PriorSpec& spec) {
  Json object = {{"family", spec.family}};
  for (const auto& [name, value] : spec.arguments) {
    object[name] = value;
  }
  if (spec.joint()) object["parameters"] = spec.parameters;
  if (!spec.mean.empty()) object["mean"] = spec.mean;
  for (size_t i = 0; i < spec.covariance.size(); ++i) {
    object["covariance"][i / spec.mean.size()].push_back(spec.covariance[i]);
  }
  if (std::isfinite(spec.lower)) {
    object["lower"] = spec.lower;
  }
  if (std::isfinite(spec.upper)) {
    object["upper"] = spec.upper;
  }
  return object;
}

}  // namespace

Codec<std::map<std::string, PriorSpec>> prior_keys() {
  std::vector<Json> families;
  for (const PriorFamily& family : prior_families()) {
    families.push_back(family.joint ? joint_prior_schema(family) : family_schema(family));
  }
  return by_name(Codec<PriorSpec>{any_of(families), read_prior, write_prior},
                 R"({"*": {"family": "flat"}})");
}

}  // namespace scbd::codec
