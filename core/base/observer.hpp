// How numerical code reports without seeing a terminal or a file.
#pragma once

#include <optional>
#include <string_view>
#include "base/finding.hpp"

namespace scbd {

struct Progress {
  std::string_view stage;  // locate, screen, audit, warmup, sampling, or a study's name.
  double share = 0;        // Of this stage, from 0 to 1. An estimate: it may step back.
  std::optional<double> ess;
};

// Called on the thread that started the run. `progress` may come thousands of times a second.
class Observer {
 public:
  virtual ~Observer() = default;
  virtual void progress(const Progress& /*progress*/) {}
  virtual void warning(const Warning& /*warning*/) {}
  // A remark on the way, such as a forecast. It is no part of the result.
  virtual void note(std::string_view /*text*/) {}
};

}  // namespace scbd
