#include "runtime/registry.hpp"

#include <fmt/format.h>

#include <cstdlib>
#include <filesystem>
#include <sstream>

#include "base/bad_setting.hpp"
#include "base/names.hpp"
#include "runtime/abi.hpp"
#include "runtime/library.hpp"

namespace scbd {
namespace {

namespace fs = std::filesystem;

template <class Table>
const char* missing_model_field(const Table& table) {
  if (table.describe == nullptr) {
    return "describe";
  }
  return table.create_workspace != nullptr && table.destroy_workspace == nullptr
             ? "destroy_workspace"
             : nullptr;
}

const char* missing_field(const scbd_loss& loss) {
  return loss.evaluate == nullptr ? "evaluate" : missing_model_field(loss);
}

const char* missing_field(const scbd_simulator& simulator) {
  return simulator.simulate == nullptr ? "simulate" : missing_model_field(simulator);
}

const char* missing_field(const scbd_rule& rule) {
  if (rule.served_size == nullptr) {
    return "served_size";
  }
  return rule.fill == nullptr ? "fill" : nullptr;
}

template <class Table>
const Offer<Table>* find(const std::deque<Offer<Table>>& offers, const std::string& name) {
  const auto found = std::ranges::find(offers, name, &Offer<Table>::name);
  return found == offers.end() ? nullptr : &*found;
}

template <class Table>
void keep_first(std::deque<Offer<Table>>& offers, const Offer<Table>& offer) {
  if (find(offers, offer.name) == nullptr) {
    offers.push_back(offer);
  }
}

template <class Table>
Offer<Table> checked_offer(const Table* theirs, const Origin& origin, const char* kind) {
  const Table table = theirs != nullptr ? at_host_size(theirs) : Table{};
  if (table.name == nullptr || table.name[0] == '\0') {
    throw BadInput(fmt::format("a {} has no name, or the `size` of its table is too small", kind));
  }
  const char* missing = table.destroy == nullptr ? "destroy" : missing_field(table);
  missing = table.create == nullptr ? "create" : missing;
  if (missing != nullptr) {
    throw BadInput(fmt::format("{} \"{}\" lacks `{}`, or the `size` of its table is too small",
                               kind, table.name, missing));
  }
  return {table, theirs, table.name, origin};
}

template <class Table>
const Offer<Table>& named(const std::deque<Offer<Table>>& offers, const std::string& name,
                          const char* kind) {
  if (const Offer<Table>* offer = find(offers, name)) {
    return *offer;
  }
  std::vector<std::string> known;
  known.reserve(offers.size());
  for (const Offer<Table>& offer : offers) {
    known.push_back(offer.name);
  }
  throw BadInput(fmt::format("unknown {} \"{}\".{}", kind, excerpt(name), suggestion(name, known)));
}

void load_library(Registry& registry, const std::string& path) {
  try {
    registry.add(open_plugin(path), path);
  } catch (const BadInput& failure) {
    throw BadInput(fmt::format("plugin \"{}\": {}", path, failure.what()));
  }
}

}  // namespace

bool Origin::bundled() const {
  std::error_code error;
  return fs::equivalent(fs::path(path).parent_path(), bundled_plugin_folder(), error);
}

void Registry::load(const std::string& path) {
  std::error_code ignored;
  if (!fs::is_directory(path, ignored)) {
    load_library(*this, fs::absolute(path, ignored).string());
    return;
  }
  for (const std::string& library : libraries_in(path)) {
    load_library(*this, library);
  }
}

void Registry::search(const std::string& folder, Observer& observer) {
  const auto attempt = [&](const auto& step) {
    try {
      step();
    } catch (const BadInput& failure) {
      observer.warning(
          {"plugin-skipped", fmt::format("Skipped: {}", failure.what()), {Severity::kNote}});
    }
  };
  std::vector<std::string> libraries;
  attempt([&] { libraries = libraries_in(folder); });
  for (const std::string& library : libraries) {
    attempt([&] { load_library(*this, library); });
  }
}

void Registry::add(const scbd_plugin* plugin, const std::string& path) {
  const scbd_plugin table = plugin != nullptr ? at_host_size(plugin) : scbd_plugin{};
  if (table.abi_version == 0 || table.name == nullptr) {
    throw BadInput("its table lacks `abi_version` or `name`, or its `size` is too small");
  }
  if (table.abi_version > SCBD_ABI_VERSION) {
    throw BadInput(fmt::format("it needs a newer scbd: it has ABI version {}, and this host has {}",
                               table.abi_version, SCBD_ABI_VERSION));
  }
  const Origin origin{table.name, table.version != nullptr ? table.version : "", path};

  // All or nothing: a broken library must not leave half of its offers behind.
  Registry offered;
  const auto add_each = [&](const auto* const* list) {
    for (; list != nullptr && *list != nullptr; ++list) {
      offered.add(*list, origin);
    }
  };
  add_each(table.losses);
  add_each(table.rules);
  add_each(table.simulators);
  const auto merge = [](auto& ours, const auto& theirs) {
    for (const auto& offer : theirs) {
      keep_first(ours, offer);
    }
  };
  merge(losses_, offered.losses_);
  merge(rules_, offered.rules_);
  merge(simulators_, offered.simulators_);
}

void Registry::add(const scbd_loss* loss, const Origin& origin) {
  keep_first(losses_, checked_offer(loss, origin, "loss"));
}

void Registry::add(const scbd_rule* rule, const Origin& origin) {
  keep_first(rules_, checked_offer(rule, origin, "rule"));
}

void Registry::add(const scbd_simulator* simulator, const Origin& origin) {
  keep_first(simulators_, checked_offer(simulator, origin, "simulator"));
}

const Offer<scbd_loss>& Registry::loss(const std::string& name) const {
  return named(losses_, name, "loss");
}

const Offer<scbd_rule>& Registry::rule(const std::string& name) const {
  return named(rules_, name, "rule");
}

const Offer<scbd_simulator>& Registry::simulator(const std::string& name) const {
  return named(simulators_, name, "simulator");
}

void load_plugins(Registry& registry, const std::vector<std::string>& named,
                  const std::vector<std::string>& folders, Observer& observer) {
  for (size_t i = 0; i < named.size(); ++i) {
    blame(fmt::format("plugins[{}]", i), [&] { registry.load(named[i]); });
  }
  for (const std::string& folder : folders) {
    registry.search(folder, observer);
  }
  const char* variable = std::getenv("SCBD_PLUGIN_PATH");  // NOLINT(concurrency-mt-unsafe)
  std::istringstream search_path(variable != nullptr ? variable : "");
  for (std::string folder; std::getline(search_path, folder, ':');) {
    if (!folder.empty()) {  // A shell would take an empty entry for the working directory.
      registry.search(folder, observer);
    }
  }
  registry.search(bundled_plugin_folder(), observer);
}

}  // namespace scbd
