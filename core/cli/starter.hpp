// What can be learnt of a loss before the user has given it options or data.
#pragma once

#include <optional>
#include <string>

#include "cli/commands.hpp"

namespace scbd::cli {

struct Starter {
  LossRequest request;  // With stand-ins for what the loss requires.
  bool needs_data = false;
  std::optional<Loss> loss;  // Absent when no stand-in would do.
};

Starter find_starter(const Registry& registry, const std::string& name);

// The plugins that a run without a `plugins` key would find.
Registry searched_plugins(const Invocation& invocation);

}  // namespace scbd::cli
