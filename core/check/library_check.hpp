// Validates a plugin library without ever loading it into this process.
#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include "check/reporter.hpp"
#include "input/settings.hpp"

namespace scbd::check {

struct Request {
  std::string library;
  std::optional<Settings> run;  // Gives options, data and priors to what it names.
  std::vector<std::string> plugin_folders;
  std::chrono::seconds timeout{20};  // For one call.
};

// `subject` is such as `library` or `loss "name"`.
using Listener = std::function<void(const std::string& subject, const Outcome&)>;

// Throws BadInput when the file or the run file is at fault.
void check_library(const Request& request, const Listener& listener);

}  // namespace scbd::check
