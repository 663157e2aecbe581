// A run file, typed and checked as far as it can be without the loss.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "input/prior_spec.hpp"
#include "input/sampler_settings.hpp"
#include "input/selection_settings.hpp"
#include "input/table_format.hpp"
#include "runtime/loss.hpp"

namespace scbd {

enum class Missing { kError, kDrop, kKeep };

struct LossSettings {
  std::string name;
  std::string data;  // As written: a path relative to Settings::folder. Empty for none.
  Missing missing = Missing::kError;
  Failures failures = Failures::kError;
  TableFormat format;
  std::string options = "{}";  // JSON text, like simulator_options.
  std::string simulator;
  std::string simulator_options = "{}";
  std::vector<std::string> simulations;  // As written, like `data`: tables, or runs' folders.
};

struct GroupSettings {
  std::string column;                            // Empty for none.
  std::optional<std::vector<std::string>> vary;  // Absent for all free parameters.
  bool pooled = true;
  std::map<std::string, PriorSpec> tau;  // By parameter; "*" for the rest.
  bool drawn_from_prior = false;  // As in a recovery study, where no bound can cut off a truth.
};

// For `scbd simulate` alone.
struct SimulateSettings {
  std::optional<uint64_t> size;
  uint64_t shard = 1;
  std::string at;      // A table of thetas, in place of draws from the prior.
  bool whole = false;  // Each theta gets all the rows of the data, and not one of them.
};

// For `scbd recover` alone.
struct RecoverSettings {
  uint64_t tables = 100;
};

struct BetaSettings {
  double value = 0;
  bool per_observation = false;
  bool automatic = false;  // The loss's own, or else chosen from the data.
};

struct CalibrationSettings {
  std::optional<bool> enabled;  // Absent: when beta is chosen from the data.
  std::string cluster;          // A column; empty for none.
  size_t lags = 0;
  bool automatic_lags = false;
};

// One entry of the compare study.
struct ComparedMethod {
  MethodInfo method = all_methods().front();
  std::optional<BlockSettings> blocks;
};

// For `scbd study` alone. Each study has its own default for whatever is left open.
struct StudySettings {
  std::vector<std::string> rules;
  std::vector<size_t> block_sizes;
  std::optional<StateSettings> states;
  std::optional<size_t> repeats;
  std::vector<size_t> observation_counts;
  std::vector<double> betas;
  std::vector<double> q0s;
  std::vector<double> epsilons;
  std::vector<ComparedMethod> methods;
  std::vector<double> quantiles;
  size_t seeds = 5;
  std::optional<size_t> calls;
  std::optional<size_t> draws;
};

// The text that settings were read from, so that a message can give a line.
struct RunFileSource;

struct Settings {
  std::string folder;  // Absolute: where relative paths start.
  uint64_t seed = 0;
  bool seed_was_drawn = false;
  std::vector<std::string> plugins;  // Absolute paths.
  LossSettings loss;
  GroupSettings groups;
  BetaSettings beta{.automatic = true};
  CalibrationSettings calibration;
  std::map<std::string, PriorSpec> prior;  // By parameter; "*" for the rest.
  BlockSettings blocks;
  ScreenSettings screen;
  AuditSettings audit;
  SamplerSettings sampler;
  std::optional<uint64_t> budget_calls;  // The most simulator calls of the whole run.
  StudySettings study;
  SimulateSettings simulate;
  RecoverSettings recover;
  std::optional<double> checkpoint_seconds = 60;  // Absent: no checkpoints.
  std::shared_ptr<const RunFileSource> source;    // May be null.
};

}  // namespace scbd
