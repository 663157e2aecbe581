// The commands `plugin list` and `plugin info`.
#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "base/bad_setting.hpp"
#include "base/format.hpp"
#include "base/names.hpp"
#include "cli/starter.hpp"
#include "report/text_table.hpp"
#include "runtime/open_simulator.hpp"
#include "runtime/rule.hpp"

namespace scbd::cli {
namespace {

using Json = nlohmann::ordered_json;

void append(std::string& list, const std::string& item) {
  list += (list.empty() ? "" : ", ") + item;
}

template <class Visit>
void for_each_offer(const Registry& registry, const Visit& visit) {
  for (const auto& offer : registry.losses()) visit("loss", offer);
  for (const auto& offer : registry.rules()) visit("rule", offer);
  for (const auto& offer : registry.simulators()) visit("simulator", offer);
}

std::string summary_of(const auto& offer) {
  return offer.table.summary != nullptr ? offer.table.summary : "";
}

std::string describe_options(const char* schema_text) {
  Json schema = Json::parse(schema_text != nullptr ? schema_text : "{}", nullptr, false);
  if (!schema.is_object()) return "Options: the schema is broken; see \"scbd plugin check\".\n";
  const Json required = schema["required"];
  std::string text;
  for (const auto& entry : schema["properties"].items()) {
    Json rest = entry.value().is_object() ? entry.value() : Json::object();
    std::string facts;
    if (std::find(required.begin(), required.end(), entry.key()) != required.end()) {
      facts = "required";
    }
    for (const auto& fact : rest.items()) {
      if (fact.key() == "description" || fact.key() == "items") continue;
      const Json& value = fact.value();
      append(facts, fact.key() == "type" && value.is_string()
                        ? value.get<std::string>()
                        : fact.key() + " " + shortened(value.dump(), 50));
    }
    text += fmt::format("  {} ({})\n", entry.key(), facts);
    if (rest["description"].is_string()) {
      text += fmt::format("      {}\n", rest["description"].get<std::string>());
    }
  }
  return text.empty() ? "Options: none\n" : "Options:\n" + text;
}

std::string describe_parameters(const ModelInfo& info) {
  std::string parameters;
  for (size_t j = 0; j < info.names.size(); ++j) {
    const bool bounded = std::isfinite(info.lower[j]) || std::isfinite(info.upper[j]);
    append(parameters,
           bounded ? fmt::format("{} ({} to {})", info.names[j], info.lower[j], info.upper[j])
                   : info.names[j]);
  }
  std::string inputs;
  if (info.input_count > 0) {
    inputs = fmt::format("{} {}", info.input_count, info.normal_inputs ? "normal" : "uniform");
  }
  if (info.seeded) append(inputs, "a seed");
  return fmt::format("Parameters: {}\nRandom inputs a point: {}\n", parameters, inputs);
}

std::string details(const Registry& registry, const Offer<scbd_loss>& offer) {
  const Starter starter = find_starter(registry, offer.name);
  std::string text = "Parameters: known once it has its options and data\n";
  if (starter.loss) {
    text = starter.request.simulator.empty() ? describe_parameters(starter.loss->info())
                                             : "Parameters: those of loss.simulator\n";
    std::string extensions;
    for (const Extension extension :
         {Extension::kReference, Extension::kCross, Extension::kGradient, Extension::kPopulation,
          Extension::kDiscrepancy, Extension::kStart, Extension::kPrepare, Extension::kRows,
          Extension::kFeatures, Extension::kBeta, Extension::kScores, Extension::kDensity,
          Extension::kLearner}) {
      if (starter.loss->offers(extension)) append(extensions, extension_id(extension));
    }
    text += fmt::format("Extensions: {}\n", extensions.empty() ? "none" : extensions);
  }
  return text + describe_options(offer.table.options_schema);
}

std::string details(const Registry& registry, const Offer<scbd_simulator>& offer) {
  std::string text;
  try {
    const ModelInfo info = open_simulator(registry, offer.name)->info();
    text = describe_parameters(info) + fmt::format("Outputs: {}\n", info.output_count);
  } catch (const Error&) {
    text = "Parameters: known once it has its options\n";
  }
  return text + describe_options(offer.table.options_schema);
}

std::string details(const Registry& /*registry*/, const Offer<scbd_rule>& offer) {
  constexpr size_t kShown = 8;
  const Rule rule(offer);
  std::string traits;
  if (rule.iid()) append(traits, "independent points");
  if (rule.periodic()) append(traits, "best on periodic integrands");
  if (rule.weighted()) append(traits, "weighted points");
  std::string sizes;
  uint64_t size = rule.served_size(2, 1);
  for (size_t i = 0; i < kShown && size != 0; ++i, size = rule.served_size(2, size + 1)) {
    append(sizes, std::to_string(size));
  }
  if (size != 0) append(sizes, "...");
  return fmt::format("Declares: {}\nBlock sizes in two dimensions: {}\n",
                     traits.empty() ? "nothing" : traits, sizes.empty() ? "none" : sizes);
}

}  // namespace

void plugin_list_command(const Invocation& invocation) {
  TextTable table{.header = {"kind", "name", "version", "summary"}, .label_columns = 4};
  for_each_offer(searched_plugins(invocation), [&](const char* kind, const auto& offer) {
    table.rows.push_back({kind, offer.name, offer.origin.version, summary_of(offer)});
  });
  invocation.console.print(table.text());
}

void plugin_info_command(const Invocation& invocation) {
  const std::string& name = invocation.arguments.target;
  const Registry registry = searched_plugins(invocation);
  std::vector<std::string> known;
  std::string text;
  for_each_offer(registry, [&](const char* kind, const auto& offer) {
    known.push_back(offer.name);
    if (offer.name != name) return;
    const std::string summary = summary_of(offer);
    text += fmt::format("{}{} {}{}{}\nPlugin: {} {}, {}\n{}", text.empty() ? "" : "\n", kind, name,
                        summary.empty() ? "" : ": ", summary, offer.origin.plugin,
                        offer.origin.version, offer.origin.path, details(registry, offer));
  });
  if (text.empty()) {
    throw BadInput(fmt::format("unknown loss, rule or simulator \"{}\".{}", excerpt(name),
                               suggestion(name, known)));
  }
  invocation.console.print(printable(text));
}

}  // namespace scbd::cli
