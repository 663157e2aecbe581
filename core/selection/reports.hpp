// What the screen and the audit found. A figure that is undefined is NaN.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include <array>
#include "input/selection_settings.hpp"
#include "weight/candidate.hpp"

namespace scbd {

// States, each with one value a free parameter, and the posterior mass that each stands for.
struct StateSet {
  StateDesign design = StateDesign::kList;
  std::vector<std::vector<double>> states;
  std::vector<double> masses;  // They sum to 1.
};

// The four statistics of Algorithm 2.
struct SignStatistics {
  double tau2 = 0;
  double negative_frequency = 0;
  double zero_frequency = 0;
  double weighted_sign = 1;
};

// What noise did at the proposal's outermost draws.
struct FarNoise {
  double longest_rejection_run = 0;  // In iterations.
  // The most that it adds to a parameter's variance under |Z|, as a share of that variance. Mass
  // too small for the audit to see can still do this, when it lies many sds out.
  double added_variance = 0;
};

struct ScreenReport {
  Candidate candidate;
  bool feasible = false;
  std::string reason;  // Why not.
  size_t repeats = 0;
  SignStatistics worst;                // Each statistic at its worst state.
  std::vector<SignStatistics> states;  // NaN at an impossible state.
  double predicted_cost = 0;    // Simulator calls for one effective draw, as the race estimated it.
  std::optional<FarNoise> far;  // Only for a candidate that met the far screen.
};

enum class Decision { kPass, kFail, kUnresolved };

struct AuditReport {
  Candidate candidate;
  Decision decision = Decision::kUnresolved;
  std::string reason;  // Why it did not pass.
  size_t repeats = 0;
  double tv = 0;  // The paper's estimate, which noise pushes up.
  double tv_mcse = 0;
  double tv_upper = 0;      // Its upper 95% limit.
  double tv_cross_fit = 0;  // An estimate that noise pushes down.
  double tv_lower = 0;      // Its lower 95% limit.
  double cv = 0;
  std::vector<double> mean_shifts;  // For each free parameter, in posterior sds.
  double max_negative_frequency = 0;
  double weighted_negative_frequency = 0;
  double global_weighted_sign = 1;
  size_t state_set = 0;         // Its position in Selection::audit_states.
  std::vector<double> factors;  // The normalised factor at each state.
  std::vector<double> factor_errors;
};

enum class CandidateOrder { kRace, kOrdered, kFixed };
enum class ReferenceLoss { kExact, kPooled, kResampled };

// A rule whose points are not uniform, so that its blocks are biased.
struct BiasedRule {
  std::string rule;
  std::string evidence;
};

struct Selection {
  Candidate selected;
  std::optional<CandidateOrder> order;
  std::optional<ReferenceLoss> reference;  // Absent without an audit.
  StateSet screen_states;
  std::vector<ScreenReport> screened;
  std::vector<StateSet> audit_states;  // Several when draws went beyond the first, or a holdout.
  std::vector<AuditReport> audited;    // The last one of `selected` is the verdict.
  std::optional<AuditReport> holdout;
  std::vector<BiasedRule> biased_rules;
  bool common_streams = true;  // Of the audits, where the run file leaves that open.
};

constexpr auto stored_names(StateDesign) {
  return std::array{"draws", "quantiles", "medoids", "grid", "list"};
}
const char* design_name(StateDesign design);
const char* decision_name(Decision decision);

// The last screen of the selected candidate, or null.
const ScreenReport* final_screen(const Selection& selection);

bool is_biased(const Selection& selection, const std::string& rule);

// The audit that speaks for the selected candidate, or null.
const AuditReport* final_audit(const Selection& selection);

}  // namespace scbd
