// Finds plugins and keeps what they offer, by name.
#pragma once

#include <scbd/plugin.h>

#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "base/observer.hpp"

namespace scbd {

// Where something came from, as results and checkpoints record it.
struct Origin {
  std::string plugin;
  std::string version;
  std::string path;  // Empty when it was registered in the process.

  [[nodiscard]] bool bundled() const;
};

// A plugin's table, copied to the host's own size: fields that the plugin lacks are null.
template <class Table>
struct Offer {
  Table table{};
  const Table* self = nullptr;  // The original, which `create` and others take.
  std::string name;
  Origin origin;
};

// The first offer of a name wins, so add in order of precedence. Offers never move.
class Registry {
 public:
  // Throws BadInput unless the library, or every library in the folder, is a sound plugin.
  void load(const std::string& path);

  // Loads each library in a folder, and skips broken ones with a warning.
  void search(const std::string& folder, Observer& observer);

  // Each throws BadInput when the table is too short or lacks a required field.
  void add(const scbd_plugin* plugin, const std::string& path = "");
  void add(const scbd_loss* loss, const Origin& origin);
  void add(const scbd_rule* rule, const Origin& origin);
  void add(const scbd_simulator* simulator, const Origin& origin);

  // Each throws BadInput with the nearest known name.
  [[nodiscard]] const Offer<scbd_loss>& loss(const std::string& name) const;
  [[nodiscard]] const Offer<scbd_rule>& rule(const std::string& name) const;
  [[nodiscard]] const Offer<scbd_simulator>& simulator(const std::string& name) const;

  [[nodiscard]] const std::deque<Offer<scbd_loss>>& losses() const { return losses_; }
  [[nodiscard]] const std::deque<Offer<scbd_rule>>& rules() const { return rules_; }
  [[nodiscard]] const std::deque<Offer<scbd_simulator>>& simulators() const { return simulators_; }

 private:
  std::deque<Offer<scbd_loss>> losses_;
  std::deque<Offer<scbd_rule>> rules_;
  std::deque<Offer<scbd_simulator>> simulators_;
};

// Loads `named` (the run file's `plugins`), then searches `folders` (--plugin-path), those of
// SCBD_PLUGIN_PATH, and the bundled folder. The working directory is never searched.
void load_plugins(Registry& registry, const std::vector<std::string>& named,
                  const std::vector<std::string>& folders, Observer& observer);

// The folder scbd/plugins beside the library, or in the lib folder beside the program's bin.
std::string bundled_plugin_folder();

}  // namespace scbd
