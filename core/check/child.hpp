// Runs checks in a child process, so that a crash or a hang becomes a finding.
#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <vector>

#include "check/reporter.hpp"

namespace scbd::check {

class Child {
 public:
  using Listener = std::function<void(const Outcome&)>;

  // Returns the notes that `checks` sent. `limit` is for one call of the plugin. Call this before
  // the process has threads. Throws BadInput when `checks` does.
  static std::vector<std::string> run(const std::function<void(Reporter&)>& checks,
                                      std::chrono::seconds limit, const Listener& listener);

 private:
  [[noreturn]] static void work(const std::function<void(Reporter&)>& checks, int descriptor);
};

}  // namespace scbd::check
