#include "report/tables.hpp"

#include <algorithm>
#include <numeric>

#include "base/format.hpp"
#include "diagnostics/data_findings.hpp"
#include "diagnostics/group_findings.hpp"

namespace scbd {
namespace {

std::string count(uint64_t value) { return format_count(static_cast<double>(value)); }

std::vector<std::string> audit_row(const AuditReport& audit, const Selection& selection,
                                   const std::string& label) {
  const bool known = audit.state_set < selection.audit_states.size();
  return {describe(audit.candidate) + label,
          decision_name(audit.decision),
          known ? count(selection.audit_states[audit.state_set].states.size()) : "",
          count(audit.repeats),
          format_figure(audit.tv, 2),
          format_figure(audit.tv_mcse, 2),
          format_figure(audit.tv_upper, 2),
          format_figure(audit.cv, 2),
          audit.reason};
}

constexpr size_t kMostGroupRows = 48;

bool shows_all_groups(const Result& result) {
  return !result.groups || result.groups->name_count() <= kMostGroupRows;
}

std::vector<size_t> shown_parameters(const Result& result) {
  constexpr size_t kWorstGroups = 5;
  std::vector<size_t> places(shows_all_groups(result) ? result.posterior.size()
                                                      : result.population_count());
  std::iota(places.begin(), places.end(), 0);
  if (shows_all_groups(result)) return places;
  const std::vector<size_t> order = groups_by_doubt(result);
  for (size_t rank = 0; rank < std::min(order.size(), kWorstGroups); ++rank) {
    for (size_t k = 0; k < result.groups->varying.size(); ++k) {
      places.push_back(result.place_of(k, order[rank]));
    }
  }
  return places;
}

}  // namespace

TextTable group_table(const Result& result) {
  TextTable table{.header = {"group", "rows", "p-value", "outliers", "verdict"},
                  .has_remarks = true};
  for (const size_t g : groups_by_doubt(result)) {
    const GroupReport& group = result.groups->members[g];
    table.rows.push_back({group.label, count(group.rows), format_figure(group.p_value, 2),
                          format_percent(group.outlier_share), group_verdict(group)});
  }
  return table;
}

TextTable posterior_table(const Result& result) {
  static_assert(kQuantileLevels[0] == 0.025 && kQuantileLevels[3] == 0.5 &&
                kQuantileLevels[6] == 0.975);
  TextTable table{{"parameter", "mean", "sd", "2.5%", "50%", "97.5%", "MCSE", "ESS", "R-hat"}};
  for (const size_t j : shown_parameters(result)) {
    const ParameterSummary& summary = result.posterior[j];
    const auto value = [&](double x) { return format_beside(x, summary.sd); };
    table.rows.push_back({result.names[j], value(summary.mean), value(summary.sd),
                          value(summary.quantiles[0]), value(summary.quantiles[3]),
                          value(summary.quantiles[6]), format_beside(summary.mcse, summary.mcse, 2),
                          format_count(summary.ess), format_fixed(summary.rhat, 3)});
  }
  return table;
}

TextTable mode_table(const Result& result) {
  if (!result.shape || result.shape->modes.size() < 2) return {};
  TextTable table{{"mode", "mass", "MCSE"}};
  table.header.insert(table.header.end(), result.names.begin(), result.names.end());
  for (const ModeSummary& mode : result.shape->modes) {
    std::vector<std::string> row{std::to_string(table.rows.size() + 1), format_fixed(mode.mass, 3),
                                 format_fixed(mode.mcse, 3)};
    for (size_t j = 0; j < result.names.size(); ++j) {
      const bool known = j < std::min(mode.mean.size(), mode.sd.size());
      row.push_back(known ? format_beside(mode.mean[j], mode.sd[j], 2) + " ± " +
                                format_beside(mode.sd[j], mode.sd[j], 2)
                          : "");
    }
    table.rows.push_back(std::move(row));
  }
  return table;
}

TextTable calibrated_table(const Result& result) {
  TextTable table{{"parameter", "mean", "sd", "2.5%", "50%", "97.5%", "error of sd"}};
  const std::vector<CalibratedParameter>& parameters = result.checks.calibration->parameters;
  for (size_t j = 0; j < parameters.size(); ++j) {
    const ParameterSummary& summary = parameters[j].summary;
    const auto value = [&](double x) { return format_beside(x, summary.sd); };
    table.rows.push_back(
        {result.names[j], value(summary.mean), value(summary.sd), value(summary.quantiles[0]),
         value(summary.quantiles[3]), value(summary.quantiles[6]),
         parameters[j].at_bound ? "at a bound"
                                : format_fixed(100 * parameters[j].sd_error, 0) + "%"});
  }
  return table;
}

std::vector<CaptionedTable> posterior_tables(const Result& result) {
  if (!shows_all_groups(result)) {
    return {
        {"Of the groups, these are the most doubtful. groups.csv and result.json have them all.",
         posterior_table(result)}};
  }
  if (!result.checks.calibrated()) return {{"", posterior_table(result)}};
  std::vector<CaptionedTable> tables{{plain_table_meaning(result), posterior_table(result)},
                                     {calibrated_table_meaning(result), calibrated_table(result)}};
  if (calibration_leads(result)) std::swap(tables[0], tables[1]);
  return tables;
}

TextTable chain_table(const Result& result) {
  TextTable table{{"chain", "acceptance", "mean sign", "longest hold"}};
  for (const ChainReport& chain : result.chains) {
    table.rows.push_back({std::to_string(table.rows.size() + 1), format_fixed(chain.acceptance, 3),
                          format_fixed(chain.mean_sign, 4), count(chain.longest_rejection_run)});
  }
  return table;
}

TextTable cost_table(const Result& result) {
  TextTable table{{"stage", "evaluations", "simulator calls", "time"}};
  const auto add = [&](const char* stage, const StageCost& cost) {
    table.rows.push_back({stage, count(cost.counts.evaluations), count(cost.counts.simulator_calls),
                          format_duration(cost.seconds)});
  };
  for (const char* stage : kStages) add(stage, stage_cost(result, stage));
  add("total", total_cost(result));
  return table;
}

TextTable screen_table(const Selection& selection) {
  TextTable table{
      .header = {"candidate", "feasible", "M", "tau^2", "negative", "zero", "weighted sign", ""},
      .label_columns = 2,
      .has_remarks = true};
  for (const ScreenReport& screen : selection.screened) {
    const SignStatistics& worst = screen.worst;
    table.rows.push_back({describe(screen.candidate), screen.feasible ? "yes" : "no",
                          count(screen.candidate.budget()), format_figure(worst.tau2),
                          format_percent(worst.negative_frequency),
                          format_percent(worst.zero_frequency),
                          format_fixed(worst.weighted_sign, 3), screen.reason});
  }
  return table;
}

TextTable audit_table(const Selection& selection) {
  TextTable table{
      .header = {"candidate", "decision", "states", "repeats", "TV", "MCSE", "at most", "CV", ""},
      .label_columns = 2,
      .has_remarks = true};
  for (const AuditReport& audit : selection.audited) {
    table.rows.push_back(audit_row(audit, selection, ""));
  }
  if (selection.holdout) {
    table.rows.push_back(audit_row(*selection.holdout, selection, " (holdout)"));
  }
  return table;
}

}  // namespace scbd
