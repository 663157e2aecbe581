#include "diagnostics/verdict.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/format.hpp"
#include "base/policy.hpp"
#include "diagnostics/data_findings.hpp"
#include "input/method_info.hpp"

namespace scbd {
namespace {

// Cancellation has then raised the variance a hundredfold.
constexpr double kUnsoundSign = 0.1;

using Trust = Verdict::Trust;

// The worst of each diagnostic. An undefined figure is the worst of all.
struct Mixing {
  double ess = std::numeric_limits<double>::infinity();
  double rhat = 0;
  double mean_sign = 1;
};

Mixing mixing_of(const Result& result) {
  Mixing worst;
  for (const ParameterSummary& summary : result.posterior) {
    if (std::isnan(summary.ess) || summary.ess < worst.ess) worst.ess = summary.ess;
    if (std::isnan(summary.rhat) || summary.rhat > worst.rhat) worst.rhat = summary.rhat;
  }
  for (const ChainReport& chain : result.chains) {
    worst.mean_sign = std::fmin(worst.mean_sign, chain.mean_sign);
  }
  return worst;
}

const AuditReport* audit_of(const Result& result) {
  return result.selection ? final_audit(*result.selection) : nullptr;
}

bool passed_screen(const Result& result) {
  return result.selection && std::ranges::any_of(result.selection->screened, [&](auto& screen) {
           return screen.feasible && screen.candidate == result.selection->selected;
         });
}

void add_mixing_findings(const Result& result, std::vector<Finding>& findings) {
  const Mixing mixing = mixing_of(result);
  const auto unsound_if = [&](bool found, const char* gist) {
    if (found) findings.push_back({Severity::kUnsound, gist});
  };
  unsound_if(mixing.mean_sign < kUnsoundSign, "positive and negative draws almost cancel");
  unsound_if(std::isnan(mixing.ess), "a chain never moved, or there are too few draws to judge");
  unsound_if(mixing.rhat > VerdictPolicy::kUnsoundRhat, "the chains disagree with each other");
  unsound_if(mixing.ess < VerdictPolicy::kUnsoundEss, "there are too few effective draws");
}

// The warnings that have a gist of their own come before those that can only be pointed to.
void add_warning_findings(std::vector<Warning> warnings, std::vector<Finding>& findings) {
  std::erase_if(warnings,
                [](const Warning& one) { return one.finding.severity == Severity::kNote; });
  for (const Warning& warning : warnings) {
    if (!warning.finding.gist.empty()) findings.push_back(warning.finding);
  }
  Troubles troubles;
  const auto shown =
      std::ranges::count_if(warnings, [&](auto& one) { return troubles.is_new(one); });
  const std::string pointer = shown == 1
                                  ? "read the warning"
                                  : "read the " + count_of(static_cast<size_t>(shown), "warning");
  for (const Warning& warning : warnings) {
    if (warning.finding.gist.empty()) findings.push_back({warning.finding.severity, pointer});
  }
}

double largest_error_in_sds(const Result& result) {
  double largest = 0;
  for (const ParameterSummary& one : result.posterior)
    largest = std::fmax(largest, one.mcse / one.sd);
  return largest;
}

std::string surrogate_sentence(const Result& result) {
  if (method_of(result).uses_density()) {
    const auto calls = static_cast<double>(total_cost(result).counts.simulator_calls);
    const auto stored = result.sampler.details.find("stored_rows");
    return fmt::format(
        "The likelihood was learned from {}. A mean may be off by {} sd, which is twice the "
        "largest MCSE, and the intervals allow for that.",
        stored == result.sampler.details.end()
            ? fmt::format("simulations, {} calls in all, and corrected on fresh ones",
                          format_count(calls))
            : fmt::format("{} stored simulations and {} new calls, and corrected on those that "
                          "each fit had not seen",
                          format_count(stored->second), format_count(calls)),
        format_figure(2 * largest_error_in_sds(result), 2));
  }
  return fmt::format(
      "This is the posterior of a surrogate, fitted to {} simulator calls and tested on fresh "
      "ones. "
      "A mean may be off by {} sd, which is twice the largest MCSE. That holds if the simulations' "
      "law changes smoothly with theta; the method scbd does not assume it.",
      format_count(static_cast<double>(total_cost(result).counts.simulator_calls)),
      format_figure(2 * largest_error_in_sds(result), 2));
}

Verdict judge(const Result& result) {
  const std::vector<Finding> findings = findings_of(result);
  const auto worst = std::ranges::max_element(findings, {}, &Finding::severity);
  if (worst != findings.end() && worst->severity == Severity::kNoResult) {
    return {Trust::kUnsound, fmt::format("There is no result: {}.", worst->gist)};
  }
  if (!result.finished) {
    return {
        Trust::kPending,
        fmt::format("This run is unfinished: it had reached the {} stage{}. If it is no longer "
                    "running, continue it with --resume.",
                    result.stage, result.posterior.empty() ? "" : ", and its figures may change")};
  }
  const bool sampled = !result.posterior.empty();
  const char* const subject = sampled ? "this result" : "these blocks";
  if (worst != findings.end() && worst->severity == Severity::kUnsound) {
    return {Trust::kUnsound, fmt::format("Do not rely on {}: {}.", subject, worst->gist)};
  }
  if (worst != findings.end()) {
    return {Trust::kCare, fmt::format("Use {} with care: {}.", subject, worst->gist)};
  }
  if (sampled && method_of(result).accuracy == Accuracy::kInMcse) {
    return {Trust::kSound,
            fmt::format("This result passed every check, and its means may be off by {} sd.",
                        format_figure(2 * largest_error_in_sds(result), 2))};
  }
  if (sampled) return {Trust::kSound, "This result passed every check."};
  if (audit_of(result) != nullptr) {
    return {Trust::kSound, "These blocks passed the audit. Nothing was sampled."};
  }
  return {Trust::kPending, passed_screen(result)
                               ? "These blocks passed the screen. Nothing was audited or sampled."
                               : "No check was made, and nothing was sampled."};
}

std::string choice_sentence(const Result& result) {
  const Candidate* blocks = selected_blocks(result);
  if (blocks == nullptr) return "";
  return fmt::format("Blocks, {}: {}.",
                     result.selection->order == CandidateOrder::kFixed
                         ? "as the run file fixed them"
                         : "chosen by the program",
                     describe(*blocks));
}

std::string error_sentence(const Result& result, const AuditReport& audit) {
  const auto& sets = result.selection->audit_states;
  const size_t states = audit.state_set < sets.size() ? sets[audit.state_set].states.size() : 0;
  const char* outcome = audit.decision == Decision::kPass   ? "passed"
                        : audit.decision == Decision::kFail ? "failed"
                                                            : "was left unresolved";
  if (!std::isfinite(audit.tv)) {
    return fmt::format("The audit {}: it could not measure the error on the audited states.",
                       outcome);
  }
  std::string text = fmt::format(
      "The audit {}. On the {}, estimating the loss changes any posterior probability by at most "
      "{} (the 95% limit of the total variation, estimated at {}; the tolerance is {})",
      outcome, count_of(states, "audited state"), format_figure(audit.tv_upper, 2),
      format_figure(audit.tv, 2), format_figure(result.epsilon));
  double shift = 0;
  for (const double each : audit.mean_shifts) shift = std::fmax(shift, std::abs(each));
  return text + (shift > 0 ? " and a mean by about " + format_figure(shift, 2) + " sd." : ".");
}

std::string blind_sentence(const Result& result, const AuditReport& audit) {
  if (result.selection->reference == ReferenceLoss::kResampled) {
    return "The audit resampled a pool of simulations at each state. It cannot see posterior mass "
           "far from its states, nor an event too rare to show in a pool.";
  }
  return fmt::format(
      "The audit cannot see posterior mass far from its states, nor an event too rare to show in "
      "{} a state{}.",
      count_of(audit.repeats, "repeat"),
      result.selection->reference == ReferenceLoss::kPooled
          ? ", nor a bias in the loss itself, since it used no exact reference"
          : "");
}

std::string mixing_sentence(const Result& result) {
  const Mixing mixing = mixing_of(result);
  if (std::isnan(mixing.ess)) return "The draws give no effective sample size.";
  return fmt::format(
      "{} gave at least {} effective draws of each parameter, with R-hat at most {}.",
      count_of(result.chains.size(), "chain"), format_count(mixing.ess),
      format_fixed(mixing.rhat, 3));
}

}  // namespace

MethodInfo method_of(const Result& result) {
  const MethodInfo* known = find_method(result.sampler.method);
  return known != nullptr ? *known : MethodInfo{};
}

Warning ending_warning(Status status, const std::string& message, const std::string& stage) {
  if (status == Status::kNoConfiguration) {
    return {"no-configuration", message, {Severity::kNoResult, "no blocks passed the checks"}};
  }
  return {"run-failed",
          message,
          {Severity::kNoResult,
           fmt::format("this run failed in the {} stage; the warning says why", stage)}};
}

std::vector<Finding> findings_of(const Result& result) {
  const MethodInfo method = method_of(result);
  const AuditReport* audit = audit_of(result);
  std::vector<Finding> findings;
  if (method.accuracy != Accuracy::kInMcse && !result.groups) add_mixing_findings(result, findings);
  if (*method.caveat != '\0') findings.push_back({Severity::kCare, method.caveat});
  if (audit != nullptr && audit->decision == Decision::kFail) {
    findings.push_back({Severity::kUnsound, "the blocks failed the audit"});
  }
  if (audit != nullptr && audit->decision == Decision::kUnresolved) {
    findings.push_back({Severity::kCare, "the audit could not confirm that the error is small"});
  }
  add_warning_findings(result.warnings, findings);
  if (audit == nullptr && method.accuracy == Accuracy::kNeedsAudit && !result.posterior.empty()) {
    findings.push_back({Severity::kCare, "the chains agree, but no audit measured the error"});
  }
  return findings;
}

std::string Verdict::text() const {
  std::string result = headline;
  for (const std::string& detail : details) result += " " + detail;
  return result;
}

Verdict verdict_of(const Result& result) {
  Verdict verdict = judge(result);
  std::vector<std::string>& details = verdict.details;
  const Accuracy accuracy = method_of(result).accuracy;
  // First what bears on the science, then how the posterior was computed.
  if (result.shape) details = shape_sentences(*result.shape);
  if (result.groups) {
    details.push_back(fmt::format(
        "{} by {} {}.", count_of(result.groups->members.size(), "group"), result.groups->column,
        result.groups->pooled
            ? "share a population. A plain name is the typical group's value, and "
              "_spread says how far groups lie from it"
        : result.groups->varying.empty() ? "share all parameters"
                                         : "were fitted without pooling"));
  }
  for (std::string& note : data_notes(result)) details.push_back(std::move(note));
  if (result.shape) details.push_back(search_sentence(*result.shape));
  if (!result.posterior.empty()) {
    details.push_back(accuracy == Accuracy::kInMcse ? surrogate_sentence(result)
                                                    : mixing_sentence(result));
  }
  details.push_back(choice_sentence(result));
  if (const AuditReport* audit = audit_of(result)) {
    details.push_back(error_sentence(result, *audit));
    details.push_back(blind_sentence(result, *audit));
  } else if (accuracy == Accuracy::kExact) {
    details.push_back("The method " + result.sampler.method + " is exact, so it needs no audit.");
  } else if (accuracy == Accuracy::kNeedsAudit && !result.posterior.empty()) {
    details.emplace_back(
        "Without an audit, these figures describe the target that the estimated loss defines. Its "
        "distance from the intended posterior is unknown.");
  }
  if (const double sign = mixing_of(result).mean_sign; sign < 1) {
    details.push_back("Some draws are negative (lowest mean sign " + format_fixed(sign, 4) +
                      "). These figures allow for that, but CmdStanPy, ArviZ and R's posterior "
                      "ignore signs: weight each draw by sign__ there.");
  }
  details.insert(details.end(), result.events.begin(), result.events.end());
  std::erase(details, "");
  return verdict;
}

}  // namespace scbd
