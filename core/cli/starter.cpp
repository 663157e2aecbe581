#include "cli/starter.hpp"

#include <nlohmann/json.hpp>

#include "base/bad_setting.hpp"
#include "runtime/open_simulator.hpp"

namespace scbd::cli {
namespace {

using Json = nlohmann::ordered_json;

// The schema's first example, or else a blank to fill in for each required option.
std::string starting_options(const char* schema_text) {
  Json schema = Json::parse(schema_text != nullptr ? schema_text : "{}", nullptr, false);
  Json options = Json::object();
  if (!schema.is_object() || !schema["required"].is_array()) return options.dump();
  const Json& examples = schema["examples"];
  if (examples.is_array() && !examples.empty()) return examples.front().dump();
  for (const Json& name : schema["required"]) {
    if (name.is_string()) options[name.get<std::string>()] = "FILL IN";
  }
  return options.dump();
}

// One output, and the fewest parameters.
std::string simplest_simulator(const Registry& registry) {
  std::string simplest;
  size_t fewest = SIZE_MAX;
  for (const Offer<scbd_simulator>& offer : registry.simulators()) {
    try {
      const ModelInfo info = open_simulator(registry, offer.name)->info();
      if (info.output_count == 1 && info.names.size() < fewest) {
        fewest = info.names.size();
        simplest = offer.name;
      }
    } catch (const Error&) {
      continue;  // It needs options.
    }
  }
  return simplest;
}

std::shared_ptr<const Table> stand_in_table() {
  return std::make_shared<Table>(
      Table{.source = "a stand-in table",
            .columns = {{.name = "y", .values = {0.2, 0.9, 0.4, 0.1, 0.7, 0.5, 0.8, 0.3}}}});
}

}  // namespace

Starter find_starter(const Registry& registry, const std::string& name) {
  Starter starter{{name, starting_options(registry.loss(name).table.options_schema)}};
  LossRequest& request = starter.request;
  while (!starter.loss) {
    try {
      starter.loss.emplace(registry, request);
      starter.needs_data = starter.loss->record().read_data;
    } catch (const Error& failure) {
      const auto* setting = dynamic_cast<const BadSetting*>(&failure);
      if (setting != nullptr && setting->key() == "loss.simulator" && request.simulator.empty()) {
        request.simulator = simplest_simulator(registry);
        if (request.simulator.empty()) break;
      } else if (request.table == nullptr) {
        request.table = stand_in_table();
        starter.needs_data = true;
      } else {
        break;
      }
    }
  }
  return starter;
}

Registry searched_plugins(const Invocation& invocation) {
  Registry registry;
  load_plugins(registry, {}, invocation.arguments.plugin_folders, invocation.console);
  return registry;
}

}  // namespace scbd::cli
