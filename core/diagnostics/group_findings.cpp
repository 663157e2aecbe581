#include "diagnostics/group_findings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/format.hpp"
#include "base/names.hpp"
#include "base/policy.hpp"
#include "diagnostics/diagnosis.hpp"
#include "diagnostics/prior_bounds.hpp"
#include "diagnostics/verdict.hpp"

namespace scbd {
namespace {

// Among hundreds of figures, some would pass a stricter limit by chance.
constexpr double kMostRhatOfMany = 1.05;

double error_share(const ParameterSummary& summary) { return summary.mcse / summary.sd; }

// Of one figure's own draws.
std::optional<Warning> precision_warning(const Result& result, size_t place, bool from_chains) {
  const ParameterSummary& summary = result.posterior[place];
  if (from_chains && !(summary.rhat <= kMostRhatOfMany)) {
    return Warning{
        "high-rhat",
        fmt::format("The chains disagree about {} (R-hat {:.3f}). Raise sampler.thin. If that does "
                    "not help, it may have several modes.",
                    result.names[place], summary.rhat),
        {summary.rhat <= VerdictPolicy::kUnsoundRhat ? Severity::kCare : Severity::kUnsound,
         "the chains disagree about " + result.names[place]}};
  }
  if (method_of(result).accuracy != Accuracy::kInMcse) return std::nullopt;
  const double share = std::min(error_share(summary), 0.99);
  return learning_error_warning(result, place, share / std::sqrt(1 - share * share));
}

std::optional<Finding> group_finding(const Problem& problem, const Result& result, size_t g) {
  const GroupReport& group = result.groups->members[g];
  if (!group.failure.empty()) return Finding{Severity::kNoResult, group.failure};
  std::vector<Finding> findings;
  if (group.leaves_simulations) {
    findings.push_back({Severity::kUnsound, "its posterior lies at the edge of the simulations"});
  }
  if (!problem.groups.separate() && group.outlier_share > 0.9) {
    findings.push_back(
        {Severity::kCare, "no theta explains its rows, so it was left to the population"});
  }
  const bool many_outliers = problem.groups.separate()
                                 ? group.least_outlier_share > OutlierReport::kFew
                                 : group.outlier_share > 2 * OutlierReport::kFew && group.rows > 10;
  if (group.p_value < FitReport::kClearMisfitLevel || many_outliers) {
    findings.push_back({Severity::kCare, "the model does not fit its rows"});
  }
  const bool fits = !(group.p_value < FitReport::kMisfitLevel) && !many_outliers;
  for (size_t k = 0; k < problem.groups.varying.size(); ++k) {
    const size_t place = result.place_of(k, g);
    for (const std::optional<Warning>& warning :
         {problem.settings.groups.drawn_from_prior
              ? std::nullopt
              : prior_bound_warning(problem, problem.groups.varying[k], result.posterior[place],
                                    fits),
          precision_warning(result, place, !problem.groups.separate())}) {
      if (warning) findings.push_back(warning->finding);
    }
  }
  if (findings.empty()) return std::nullopt;
  return *std::ranges::max_element(findings, {}, &Finding::severity);
}

}  // namespace

std::vector<Warning> judge_groups(const Problem& problem, Result& result) {
  constexpr size_t kNamed = 3;
  std::vector<Warning> warnings;
  for (size_t place = 0; place < result.population_count(); ++place) {
    const std::optional<Warning> found = precision_warning(result, place, true);
    if (!found) continue;
    const auto same = std::ranges::find(warnings, found->code, &Warning::code);
    if (same == warnings.end()) {
      warnings.push_back(*found);
    } else if (found->finding.severity > same->finding.severity) {
      *same = *found;
    }
  }
  std::vector<GroupReport>& members = result.groups->members;
  size_t doubtful = 0;
  size_t unsound = 0;
  // A group that cannot reach its rows bends the common parameters, such as the noise, instead.
  bool bends_others = false;
  for (size_t g = 0; g < members.size(); ++g) {
    members[g].finding = group_finding(problem, result, g);
    doubtful += members[g].finding ? 1 : 0;
    unsound += members[g].finding && members[g].finding->severity > Severity::kCare ? 1 : 0;
    bends_others =
        bends_others || (members[g].leaves_simulations && !problem.groups.common.empty() &&
                         members[g].p_value < FitReport::kMisfitLevel);
  }
  if (doubtful == 0) return warnings;
  std::string worst;
  const std::vector<size_t> order = groups_by_doubt(result);
  for (size_t k = 0; k < std::min(doubtful, kNamed); ++k) {
    worst += fmt::format(R"({}"{}" ({}))", k > 0 ? ", " : "",
                         shortened(members[order[k]].label, 40), members[order[k]].finding->gist);
  }
  const std::string gist =
      fmt::format("{} of its {} did not pass", format_count(static_cast<double>(doubtful)),
                  count_of(members.size(), "group"));
  warnings.push_back(
      {"doubtful-groups",
       fmt::format("Of this result, {}: {}{}. Each has its own verdict in groups.csv{}.", gist,
                   worst, doubtful > kNamed ? ", and more" : "",
                   problem.groups.separate() ? ", and those that passed stand by themselves"
                                             : ", and what the groups share rests on those too"),
       {bends_others || 2 * unsound > members.size() ? Severity::kUnsound : Severity::kCare,
        gist}});
  return warnings;
}

std::string group_verdict(const GroupReport& group) {
  if (!group.finding) return "passed";
  const Severity severity = group.finding->severity;
  return fmt::format("{}: {}",
                     severity == Severity::kNoResult  ? "no result"
                     : severity == Severity::kUnsound ? "do not rely"
                                                      : "use with care",
                     group.finding->gist);
}

std::vector<size_t> groups_by_doubt(const Result& result) {
  const std::vector<GroupReport>& members = result.groups->members;
  std::vector<std::pair<Severity, double>> doubts;
  for (size_t g = 0; g < members.size(); ++g) {
    double error = 0;
    for (size_t k = 0; k < result.groups->varying.size(); ++k) {
      error = std::fmax(error, error_share(result.posterior[result.place_of(k, g)]));
    }
    doubts.emplace_back(members[g].finding ? members[g].finding->severity : Severity::kNote, error);
  }
  std::vector<size_t> order(members.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](size_t g) { return doubts[g]; });
  return order;
}

}  // namespace scbd
