// The records that result.json and checkpoints both hold. The names are a stored format.
#pragma once

#include <array>
#include "diagnostics/result.hpp"
#include "store/json_archive.hpp"

namespace scbd {

constexpr auto stored_names(Estimator) { return std::array{"pointwise", "cross", "all-pairs"}; }
constexpr auto stored_names(Decision) { return std::array{"pass", "fail", "unresolved"}; }
constexpr auto stored_names(CandidateOrder) { return std::array{"race", "ordered", "fixed"}; }
constexpr auto stored_names(ReferenceLoss) { return std::array{"exact", "pooled", "resampled"}; }
constexpr auto stored_names(Severity) { return std::array{"note", "care", "unsound", "no-result"}; }

inline void fields(JsonArchive& json, Candidate& candidate) {
  json("rule", candidate.blocks.rule);
  json("K", candidate.block_count);
  json("B", candidate.blocks.size);
  json("widen", candidate.blocks.widen);
  json("tent", candidate.blocks.tent);
  json("estimator", candidate.blocks.estimator);
  json.derived("M", candidate.budget());
}

inline void fields(JsonArchive& json, SignStatistics& signs) {
  json("tau2", signs.tau2);
  json("negative_frequency", signs.negative_frequency);
  json("zero_frequency", signs.zero_frequency);
  json("weighted_sign", signs.weighted_sign);
}

inline void fields(JsonArchive& json, StateSet& set) {
  if (json.reading() || !set.states.empty()) {
    json("design", set.design);
  } else {
    json.derived("design", std::string());
  }
  json("states", set.states);
  json("masses", set.masses);
}

inline void fields(JsonArchive& json, FarNoise& far) {
  json("longest_hold", far.longest_rejection_run);
  json("added_variance", far.added_variance);
}

inline void fields(JsonArchive& json, ScreenReport& screen) {
  fields(json, screen.candidate);
  json("feasible", screen.feasible);
  json("reason", screen.reason);
  json("repeats", screen.repeats);
  fields(json, screen.worst);
  json("predicted_cost", screen.predicted_cost);
  json("far", screen.far);
  json("states", screen.states);
}

inline void fields(JsonArchive& json, AuditReport& audit) {
  fields(json, audit.candidate);
  json("decision", audit.decision);
  json("reason", audit.reason);
  json("repeats", audit.repeats);
  json("tv", audit.tv);
  json("tv_mcse", audit.tv_mcse);
  json("tv_upper", audit.tv_upper);
  json("tv_cross_fit", audit.tv_cross_fit);
  json("tv_lower", audit.tv_lower);
  json("cv", audit.cv);
  json("mean_shifts", audit.mean_shifts);
  json("max_negative_frequency", audit.max_negative_frequency);
  json("weighted_negative_frequency", audit.weighted_negative_frequency);
  json("global_weighted_sign", audit.global_weighted_sign);
  json("state_set", audit.state_set);
  json("factors", audit.factors);
  json("factor_errors", audit.factor_errors);
}

inline void fields(JsonArchive& json, FailureTally& failures) {
  json("calls", failures.calls);
  json("penalised", failures.penalised);
  json("lowest", failures.lowest);
  json("highest", failures.highest);
  json("mean", failures.mean);
}

inline void fields(JsonArchive& json, StageCost& cost) {
  json("evaluations", cost.counts.evaluations);
  json("simulator_calls", cost.counts.simulator_calls);
  json("seconds", cost.seconds);
  json("weights", cost.counts.weights);
  json("impossible", cost.counts.impossible);
  if (json.reading() || cost.counts.failures.calls > 0) json("failures", cost.counts.failures);
}

inline void fields(JsonArchive& json, Warning& warning) {
  json("code", warning.code);
  json("message", warning.message);
  json("severity", warning.finding.severity);
  if (json.reading() || !warning.finding.gist.empty()) json("gist", warning.finding.gist);
  if (const std::string trouble = Troubles::shared_by(warning.code); !trouble.empty()) {
    json.derived("trouble", trouble);
  }
}

}  // namespace scbd
