#pragma once

#include <optional>

#include "base/random.hpp"
#include "input/selection_settings.hpp"
#include "selection/pilot_estimate.hpp"
#include "weight/target.hpp"

namespace scbd {

// All that a choice of blocks depends on.
struct SelectionTask {
  Target target;
  PilotEstimate pilot;
  BlockSettings blocks;
  ScreenSettings screen;
  AuditSettings audit;
  std::optional<size_t> refresh;
  uint64_t seed = 0;
  size_t attempt = 0;              // Each restart of a run has randomness of its own.
  double least_price = 0;          // Of a weight, in simulator calls.
  bool audit_comes_later = false;  // It is off for now, but the race should count its cost.

  [[nodiscard]] Stream stream(Purpose purpose) const {
    return Stream(seed, purpose).child(attempt);
  }
};

}  // namespace scbd
