// All that a run found, typed. A figure that is undefined is NaN.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "analysis/summary.hpp"
#include "base/cost.hpp"
#include "base/observer.hpp"
#include "calibration/reports.hpp"
#include "diagnostics/posterior_shape.hpp"
#include "methods/sampler_report.hpp"
#include "problem/problem.hpp"
#include "runtime/loss.hpp"
#include "sampler/chain_report.hpp"
#include "selection/reports.hpp"

namespace scbd {

inline constexpr std::array kStages{"locate", "screen",   "audit",
                                    "warmup", "sampling", "calibration"};

struct StageCost {
  Cost counts;
  double seconds = 0;
};

struct Result {
  std::string stage;      // The last one begun: locate, screen, audit, warmup or sampling.
  bool finished = false;  // All that was asked for was done.
  uint64_t seed = 0;
  double beta = 0;
  double q0 = 0;
  double epsilon = 0;
  bool common_streams = true;
  uint64_t observation_count = 0;
  LossRecord loss;
  std::vector<Origin> rule_origins;
  std::vector<std::string> names;  // Of the free parameters.
  std::map<std::string, double> fixed;
  std::optional<Selection> selection;  // Absent for methods without blocks, and before the screen.
  SamplerReport sampler;
  std::vector<ParameterSummary> posterior;  // One for each name; empty before sampling ends.
  std::optional<PosteriorShape> shape;      // Absent before sampling ends.
  std::vector<ChainReport> chains;
  std::map<std::string, StageCost> costs;  // By stage.
  std::vector<std::string> events;         // Restarts and new audits, in plain words.
  std::vector<Warning> warnings;
  std::string fingerprint;  // Of the settings, data and plugins; only in a run folder.
  BetaSource beta_source = BetaSource::kGiven;
  DataChecks checks{};
  // The marginal priors of the free parameters, where they are known.
  std::vector<std::optional<Prior>> priors{};
  std::optional<GroupsReport> groups{};
  std::vector<std::string> outputs{};  // The columns of the data that the model explains.
  std::map<std::string, CovariateType> covariates{};
  // By name, such as "observed". A result that was read has their names alone.
  std::map<std::string, std::shared_ptr<const RowTable>> tables{};

  // Of the first names, which are no group's own.
  [[nodiscard]] size_t population_count() const {
    return names.size() - (groups ? groups->name_count() : 0);
  }
  [[nodiscard]] size_t place_of(size_t varying, size_t group) const {
    return population_count() + varying * groups->members.size() + group;
  }
};

// Zero for a stage that did not run.
StageCost stage_cost(const Result& result, const std::string& stage);
StageCost total_cost(const Result& result);

// The blocks in use, or null when there are none yet or the method has none.
const Candidate* selected_blocks(const Result& result);

}  // namespace scbd
