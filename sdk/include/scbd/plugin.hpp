// Write a plugin as C++20 classes. The adapters in cpp/ say what each class needs; then, once:
//
//   SCBD_PLUGIN("my-plugin", "1.0", MyLoss, MyRule, MySimulator)
#pragma once

#include <vector>

#include "cpp/loss_adapter.hpp"
#include "cpp/rule_adapter.hpp"
#include "cpp/simulator_adapter.hpp"
#include "plugin.h"

namespace scbd::sdk {

// The table of a library that offers these classes, each sorted by the members that it has.
template <class... Classes>
class Plugin {
 public:
  Plugin(const char* name, const char* version) {
    (add<Classes>(), ...);
    losses_.push_back(nullptr);
    rules_.push_back(nullptr);
    simulators_.push_back(nullptr);
    table_ = {sizeof(scbd_plugin), SCBD_ABI_VERSION,  name, version, losses_.data(),
              rules_.data(),       simulators_.data()};
  }
  Plugin(const Plugin&) = delete;
  Plugin& operator=(const Plugin&) = delete;

  [[nodiscard]] const scbd_plugin* table() const { return &table_; }

 private:
  template <class Class>
  void add() {
    if constexpr (requires { &Class::fill; }) {
      rules_.push_back(rule_table<Class>());
    } else if constexpr (requires { &Class::simulate; }) {
      simulators_.push_back(simulator_table<Class>());
    } else {
      losses_.push_back(loss_table<Class>());
    }
  }

  std::vector<const scbd_loss*> losses_;
  std::vector<const scbd_rule*> rules_;
  std::vector<const scbd_simulator*> simulators_;
  scbd_plugin table_{};
};

}  // namespace scbd::sdk

#define SCBD_PLUGIN(name, version, ...)                                   \
  SCBD_EXPORT const scbd_plugin* scbd_plugin_entry(uint32_t) {            \
    static const ::scbd::sdk::Plugin<__VA_ARGS__> kPlugin(name, version); \
    return kPlugin.table();                                               \
  }
