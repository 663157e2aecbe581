#include "diagnostics/verdict.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/format.hpp"

namespace scbd {
namespace {

using Trust = Verdict::Trust;

// Past these limits, the figures cannot even be used with care.
constexpr double kUnsoundRhat = 1.1;
constexpr double kUnsoundEss = 50;
constexpr double kUnsoundSign = 0.1;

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

bool is_exact(const std::string& method) { return method == "roulette" || method == "zigzag"; }

// Why the result is of no use, or nothing.
std::string fault_of(const Result& result) {
  const Mixing mixing = mixing_of(result);
  if (mixing.mean_sign < kUnsoundSign) return "positive and negative draws almost cancel";
  if (std::isnan(mixing.ess)) return "a chain never moved, or there are too few draws to judge";
  if (mixing.rhat > kUnsoundRhat) return "the chains disagree with each other";
  if (mixing.ess < kUnsoundEss) return "there are too few effective draws";
  const AuditReport* audit = audit_of(result);
  if (audit != nullptr && audit->decision == Decision::kFail) return "the blocks failed the audit";
  return "";
}

// Why the result needs care, or nothing.
std::string doubt_of(const Result& result) {
  const std::string& method = result.sampler.method;
  const AuditReport* audit = audit_of(result);
  if (method == "uncorrected") return "the uncorrected method is biased";
  if (method == "abc") return "ABC samples another target than this posterior";
  if (audit != nullptr && audit->decision == Decision::kUnresolved) {
    return "the audit could not confirm that the error is small";
  }
  if (result.warnings.size() == 1) return "read the warning";
  if (!result.warnings.empty()) return "read the " + count_of(result.warnings.size(), "warning");
  if (audit == nullptr && !is_exact(method) && !result.posterior.empty()) {
    return "the chains agree, but no audit measured the error";
  }
  return "";
}

Verdict judge(const Result& result) {
  if (std::ranges::count(result.warnings, kNoConfigurationCode, &Warning::code) > 0) {
    return {Trust::kUnsound, "There is no result: no blocks passed the checks."};
  }
  if (std::ranges::count(result.warnings, kRunFailedCode, &Warning::code) > 0) {
    return {Trust::kUnsound,
            fmt::format("This run failed in the {} stage; the warning says why.", result.stage)};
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
  if (const std::string fault = fault_of(result); !fault.empty()) {
    return {Trust::kUnsound, fmt::format("Do not rely on {}: {}.", subject, fault)};
  }
  if (const std::string doubt = doubt_of(result); !doubt.empty()) {
    return {Trust::kCare, fmt::format("Use {} with care: {}.", subject, doubt)};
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
  return fmt::format(
      "Blocks, {}: {}.",
      result.selection->order == "fixed" ? "as the run file fixed them" : "chosen by the program",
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
  return fmt::format(
      "The audit cannot see posterior mass far from its states, nor an event too rare to show in "
      "{} a state{}.",
      count_of(audit.repeats, "repeat"),
      result.selection->reference == "pooled"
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

std::string Verdict::text() const {
  std::string result = headline;
  for (const std::string& detail : details) result += " " + detail;
  return result;
}

Verdict verdict_of(const Result& result) {
  Verdict verdict = judge(result);
  std::vector<std::string>& details = verdict.details;
  details.push_back(choice_sentence(result));
  if (const AuditReport* audit = audit_of(result)) {
    details.push_back(error_sentence(result, *audit));
    details.push_back(blind_sentence(result, *audit));
  } else if (is_exact(result.sampler.method)) {
    details.push_back("The method " + result.sampler.method + " is exact, so it needs no audit.");
  } else if (!result.posterior.empty()) {
    details.emplace_back(
        "Without an audit, these figures describe the target that the estimated loss defines. Its "
        "distance from the intended posterior is unknown.");
  }
  if (!result.posterior.empty()) details.push_back(mixing_sentence(result));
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
