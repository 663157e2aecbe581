#include <cmath>

#include "base/bad_setting.hpp"
#include "input/prior_family.hpp"
#include "input/run_file/keys.hpp"

namespace scbd::codec {
namespace {

// Kept as text, for only the plugin's schema can judge them.
Codec<std::string> options() {
  return {{{"type", "object"}},
          [](const Node& node) {
            if (!node.value.is_object()) {
              node.expected("an object of options");
            }
            return node.value.dump();
          },
          [](const std::string& value) { return Json::parse(value); }};
}

Field<LossSettings> simulator_field() {
  const Codec<LossSettings> simulator = record<LossSettings>(
      {field("name", &LossSettings::simulator, text(), "As `scbd plugin list` shows it."),
       field("options", &LossSettings::simulator_options, options(), "The simulator's own.")},
      {"name"});
  Json schema = {{"description", "The simulator of a generic loss."}};
  schema.update(simulator.schema);
  return {"simulator", schema,
          [=](const Node& node, LossSettings& loss) {
            const LossSettings given = simulator.read(node);
            loss.simulator = given.simulator;
            loss.simulator_options = given.simulator_options;
          },
          [=](const LossSettings& loss) {
            return loss.simulator.empty() ? Json() : simulator.write(loss);
          }};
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
  if (family.names.front() == "uniform") {
    schema["required"] = Json::array({"family", "lower", "upper"});
  }
  schema["properties"] = properties;
  return schema;
}

PriorSpec read_prior(const Node& node) {
  if (!node.has("family")) {
    node.expected(R"(a prior with a "family", such as {"family": "normal", "mean": 0, "sd": 1})");
  }
  PriorSpec spec{.family = text().read(node.member("family"))};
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
  if (std::isfinite(spec.lower)) {
    object["lower"] = spec.lower;
  }
  if (std::isfinite(spec.upper)) {
    object["upper"] = spec.upper;
  }
  return object;
}

}  // namespace

Codec<LossSettings> loss_keys() {
  return record<LossSettings>(
      {field("name", &LossSettings::name, text(), "As `scbd plugin list` shows it."),
       field("data", &LossSettings::data, text(), "The path of a table."),
       field("missing", &LossSettings::drop_missing,
             choice<bool>({{"error", false}, {"drop", true}}),
             "What to do with a row in which a cell that the loss reads is missing."),
       field("options", &LossSettings::options, options(),
             "The loss's own; `scbd plugin info NAME` lists them."),
       simulator_field()},
      {"name"});
}

Codec<BetaSettings> beta_keys() {
  const Codec<double> rate = number({.lowest = 0});
  const Codec<BetaSettings> scaled =
      record<BetaSettings>({field("per_observation", &BetaSettings::value, rate,
                                  "Beta is this times the number of observations.")},
                           {"per_observation"});
  return {any_of({rate.schema, scaled.schema}),
          [=](const Node& node) {
            return node.value.is_object() ? BetaSettings{scaled.read(node).value, true}
                                          : BetaSettings{rate.read(node), false};
          },
          [=](const BetaSettings& beta) {
            return beta.per_observation ? scaled.write(beta) : rate.write(beta.value);
          }};
}

Codec<std::map<std::string, PriorSpec>> prior_keys() {
  std::vector<Json> families;
  for (const PriorFamily& family : prior_families()) {
    families.push_back(family_schema(family));
  }
  return by_name(Codec<PriorSpec>{any_of(families), read_prior, write_prior},
                 R"({"*": {"family": "flat"}})");
}

}  // namespace scbd::codec
