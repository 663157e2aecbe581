#include "report/facts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/format.hpp"
#include "base/hash.hpp"

namespace scbd {
namespace {

struct Facts {
  // A fact with no value is left out.
  void add(const std::string& name, const std::string& value) {
    if (!value.empty()) table.rows.push_back({name, value});
  }
  TextTable table{.label_columns = 2};
};

void append(std::string& list, const std::string& item) {
  list += (list.empty() ? "" : ", ") + item;
}

std::string design_of(const StateSet& set) {
  if (set.states.empty()) return "";
  const std::map<StateDesign, std::string> meanings{
      {StateDesign::kDraws, "drawn from the posterior"},
      {StateDesign::kQuantiles, "at the posterior's quantiles"},
      {StateDesign::kMedoids, "medoids of posterior draws, each with its cluster's mass"},
      {StateDesign::kGrid, "on a grid, each with its posterior mass"},
      {StateDesign::kList, "listed in the run file"}};
  std::string text = count_of(set.states.size(), "state") + ", " + meanings.at(set.design);
  if (set.masses.empty()) return text;
  const auto [least, most] = std::ranges::minmax(set.masses);
  if (most - least < 1e-12) return text + "; equal masses";
  return text + "; masses from " + format_figure(least, 2) + " to " + format_figure(most, 2);
}

std::string order_of(const Selection& selection) {
  if (selection.order == CandidateOrder::kRace)
    return "a race for the lowest cost of an effective draw";
  if (selection.order == CandidateOrder::kOrdered)
    return "by rising budget; the first that passes is taken";
  return selection.order == CandidateOrder::kFixed ? "none: the run file fixes the blocks" : "";
}

std::string tv_of(const AuditReport& audit) {
  return fmt::format("{} ± {} (upper 95% limit {})", format_figure(audit.tv, 2),
                     format_figure(audit.tv_mcse, 2), format_figure(audit.tv_upper, 2));
}

std::string with_options(const std::string& name, const std::string& options) {
  return options.empty() || options == "{}" ? name : name + " " + shortened(options, 2000);
}

}  // namespace

TextTable screen_facts(const Result& result) {
  const Selection& selection = *result.selection;
  Facts facts;
  facts.add("Pilot design", design_of(selection.screen_states));
  facts.add("Order of candidates", order_of(selection));
  if (const Candidate* blocks = selected_blocks(result)) {
    facts.add("Selected", fmt::format("{} (M = {})", describe(*blocks), blocks->budget()));
  }
  const auto own = std::ranges::find(selection.screened.rbegin(), selection.screened.rend(),
                                     selection.selected, &ScreenReport::candidate);
  if (own == selection.screened.rend()) return facts.table;
  facts.add("Weights a state", format_count(static_cast<double>(own->repeats)));
  facts.add("Largest log-weight variance τ²", format_figure(own->worst.tau2));
  facts.add("Largest negative frequency", format_percent(own->worst.negative_frequency) +
                                              " (limit " + format_percent(result.q0) + ")");
  facts.add("Largest zero frequency", format_percent(own->worst.zero_frequency));
  facts.add("Lowest weighted sign", format_fixed(own->worst.weighted_sign, 4));
  return facts.table;
}

TextTable audit_facts(const Result& result, const AuditReport& audit) {
  const Selection& selection = *result.selection;
  Facts facts;
  facts.add("Decision", fmt::format("{} at tolerance {}{}{}", decision_name(audit.decision),
                                    format_figure(result.epsilon), audit.reason.empty() ? "" : ": ",
                                    audit.reason));
  facts.add("Reference loss",
            selection.reference == ReferenceLoss::kPooled
                ? "pooled: the mean of all block estimates at each state"
            : selection.reference == ReferenceLoss::kResampled
                ? "that of the pool of simulations from which each state's weights were resampled"
                : "exact, from the loss's plugin");
  if (audit.state_set < selection.audit_states.size()) {
    facts.add("States", design_of(selection.audit_states[audit.state_set]));
  }
  facts.add("Weights a state", format_count(static_cast<double>(audit.repeats)) +
                                   (selection.reference == ReferenceLoss::kResampled ? ", resampled"
                                    : result.common_streams ? ", on common random streams"
                                                            : ", on independent random streams"));
  facts.add("Total variation (errs high)", tv_of(audit));
  facts.add("Cross-fitted (errs low)",
            fmt::format("{} (lower 95% limit {})", format_figure(audit.tv_cross_fit, 2),
                        format_figure(audit.tv_lower, 2)));
  if (selection.holdout) facts.add("Total variation on the holdout", tv_of(*selection.holdout));
  facts.add("CV of the factor", format_figure(audit.cv, 2));
  std::string shifts;
  for (size_t j = 0; j < std::min(audit.mean_shifts.size(), result.names.size()); ++j) {
    append(shifts, result.names[j] + " " + format_figure(audit.mean_shifts[j], 2));
  }
  facts.add("Shifts of the means, in sds", shifts);
  facts.add("Negative frequency",
            format_percent(audit.weighted_negative_frequency) + " over the posterior, " +
                format_percent(audit.max_negative_frequency) + " at the worst state");
  facts.add("Global weighted sign", format_fixed(audit.global_weighted_sign, 4));
  return facts.table;
}

TextTable fit_facts(const Result& result) {
  constexpr size_t kRowsListed = 200;
  const FitReport& fit = *result.checks.fit;
  Facts facts;
  facts.add("p-value", fmt::format("{} (chi-squared {} on {} degrees of freedom, from {})",
                                   format_figure(fit.p_value, 2), format_figure(fit.statistic),
                                   format_figure(fit.degrees_of_freedom),
                                   fit.pictures && !fit.pictures->residuals.names.empty()
                                       ? "the residuals"
                                       : count_of(fit.simulated_rows, "simulated row")));
  std::string rows;
  for (size_t k = 0; k < std::min(fit.outlying_rows.size(), kRowsListed); ++k) {
    append(rows, std::to_string(fit.outlying_rows[k]));
  }
  if (fit.outlying_rows.size() > kRowsListed) append(rows, "and more in result.json");
  facts.add("Outlying rows", rows.empty() ? "none" : rows);
  if (const auto& robustness = result.checks.robustness) {
    std::string shifts;
    for (size_t j = 0; j < std::min(robustness->shifts.size(), result.names.size()); ++j) {
      append(shifts, fmt::format("{} {} (chance allows {})", result.names[j],
                                 format_fixed(robustness->shifts[j], 2),
                                 format_fixed(robustness->limits[j], 2)));
    }
    facts.add("Shifts at twice the bandwidth, in sds", shifts);
  }
  return facts.table;
}

TextTable sampler_facts(const Result& result) {
  const SamplerReport& sampler = result.sampler;
  Facts facts;
  facts.add("Method", sampler.method);
  facts.add("Proposal", sampler.independence_share > 0
                            ? format_percent(sampler.independence_share) +
                                  " independence steps, the rest random walk"
                            : sampler.proposal);
  if (!sampler.proposal.empty() || sampler.warmup > 0)
    facts.add("Warm-up", count_of(sampler.warmup, "iteration") + " a chain");
  if (sampler.thin > 1) facts.add("Thinning", fmt::format("1 in {} kept", sampler.thin));
  if (sampler.target_ess) facts.add("Target ESS", format_count(*sampler.target_ess));
  if (const uint64_t count = stage_cost(result, "sampling").counts.impossible; count > 0) {
    facts.add("Impossible for the loss", count_of(count, "proposal"));
  }
  for (const auto& [name, value] : sampler.details) facts.add(name, format_figure(value));
  return facts.table;
}

TextTable problem_facts(const Result& result) {
  Facts facts;
  facts.add("Loss", with_options(result.loss.name, result.loss.options_in_use()));
  for (const std::string& sentence : result.loss.assumptions) facts.add("Assumed", sentence);
  if (!result.loss.simulator.empty()) {
    facts.add("Simulator", with_options(result.loss.simulator, result.loss.simulator_options));
  }
  constexpr std::array kBetaSources{"", ", the loss's own", ", chosen from the data"};
  facts.add("β", format_figure(result.beta, 6) +
                     kBetaSources.at(static_cast<size_t>(result.beta_source)));
  std::string fixed;
  for (const auto& [name, value] : result.fixed) append(fixed, fmt::format("{} = {}", name, value));
  facts.add("Fixed parameters", fixed);
  if (result.observation_count > 0) {
    facts.add(
        "Data",
        fmt::format("{}, {} dropped, hash {}", count_of(result.observation_count, "observation"),
                    count_of(result.loss.dropped_rows, "row"), to_hex(result.loss.data_hash)));
  }
  facts.add("Seed", std::to_string(result.seed));
  std::string plugins;
  for (const auto* origins : {&result.loss.origins, &result.rule_origins}) {
    for (const Origin& origin : *origins) append(plugins, origin.plugin + " " + origin.version);
  }
  facts.add("Plugins", plugins);
  return facts.table;
}

}  // namespace scbd
