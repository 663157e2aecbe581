// The run file's `blocks`, `screen` and `audit`. What is empty or absent is left to the program.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "input/block_design.hpp"

namespace scbd {

enum class SelectionOrder { kAuto, kRace, kOrdered };

struct BlockSettings {
  std::vector<std::string> rules;
  std::vector<size_t> block_counts;  // K
  std::vector<size_t> block_sizes;   // B
  std::vector<double> widenings;
  std::vector<bool> tents;
  std::vector<Estimator> estimators;
  SelectionOrder selection = SelectionOrder::kAuto;

  [[nodiscard]] bool fixed() const {
    return rules.size() == 1 && block_counts.size() == 1 && block_sizes.size() == 1 &&
           widenings.size() <= 1 && tents.size() <= 1 && estimators.size() <= 1;
  }
};

struct GridAxis {
  double lower = 0;
  double upper = 0;
  size_t points = 0;
};

using NamedState = std::map<std::string, double>;

enum class StateDesign { kDraws, kQuantiles, kMedoids, kGrid, kList };

struct StateSettings {
  using Design = StateDesign;
  Design design = Design::kDraws;
  size_t count = 0;  // For draws, quantiles and medoids.
  std::map<std::string, GridAxis> grid;
  std::vector<NamedState> list;
};

struct ScreenSettings {
  bool enabled = true;
  double q0 = 0.05;
  std::optional<double> tau2_cap;
  std::optional<size_t> repeats;
  StateSettings states{.count = 16};
};

enum class ReferenceKind { kAuto, kExact, kPooled };

struct AuditSettings {
  bool enabled = true;
  double epsilon = 0.01;
  ReferenceKind reference = ReferenceKind::kAuto;
  std::optional<bool> common_streams;  // Absent: common, unless the race finds them no help.
  std::optional<size_t> repeats;  // Exactly this many a state; absent: until the decision is clear.
  StateSettings states{.count = 48};
  bool holdout = false;
  std::optional<uint64_t> max_evaluations;
};

}  // namespace scbd
