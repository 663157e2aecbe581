#include "diagnostics/diagnosis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "analysis/summary.hpp"
#include "base/format.hpp"
#include "base/policy.hpp"
#include "diagnostics/verdict.hpp"
#include "tuning/selection_warnings.hpp"
#include "tuning/watch.hpp"

namespace scbd {
namespace {

// The parameter with the largest `badness`; an undefined figure is the worst.
template <class Badness>
size_t worst_parameter(const Result& result, Badness badness) {
  const auto worst = std::ranges::max_element(result.posterior, {}, [&](const auto& summary) {
    return std::isnan(badness(summary)) ? HUGE_VAL : badness(summary);
  });
  return static_cast<size_t>(worst - result.posterior.begin());
}

void warn_of_tail(const Draws& draws, std::vector<Warning>& warnings) {
  // Negative draws with this share of a variance move an sd by 2.5%, twice its error at 4000 draws.
  constexpr double kWarnedTailShare = 0.025;
  if (const std::optional<std::string> symptom = noisy_tail(draws, kWarnedTailShare)) {
    warnings.push_back(
        {"noisy-tail", fmt::format("The weights are noisy in the posterior's tail: {}. Its sd and "
                                   "outer quantiles may be off by more than the ESS suggests. {}",
                                   *symptom, kLargerBlocks)});
  }
}

void warn_of_signs(const Result& result, std::vector<Warning>& warnings) {
  // Below this mean sign, the warning says that the summaries mean little.
  constexpr double kHopelessSign = 0.2;
  const double sign = lowest_mean_sign(result.chains);
  if (sign >= VerdictPolicy::kLowSign) return;
  warnings.push_back(
      {"low-sign",
       fmt::format("The mean sign of a chain is {:.3f}, so {}. {}", sign,
                   sign < kHopelessSign
                       ? "positive and negative draws almost cancel and the summaries mean little"
                       : "cancellation wastes draws and the error may be larger than it seems",
                   kLargerBlocks)});
}

void warn_of_stuck_chain(const Result& result, size_t iterations, std::vector<Warning>& warnings) {
  const std::optional<size_t> stuck = stuck_chain(result.chains, iterations);
  if (!stuck) return;
  const ChainReport& chain = result.chains[*stuck];
  warnings.push_back(
      {"stuck-chain",
       fmt::format("Chain {} {}. A noisy weight is the usual cause. {}", *stuck + 1,
                   chain.acceptance == 0
                       ? "never moved, so it has no effective sample size"
                       : fmt::format("was stuck in one state for {} of its {} iterations",
                                     chain.longest_rejection_run, iterations),
                   kLargerBlocks)});
}

void warn_of_rhat(const Problem& problem, const Result& result, std::vector<Warning>& warnings) {
  const size_t worst = worst_parameter(result, [](const auto& summary) { return summary.rhat; });
  const double rhat = result.posterior[worst].rhat;
  if (!(rhat >= VerdictPolicy::kGoodRhat)) return;
  warnings.push_back(
      {"high-rhat",
       fmt::format("The chains disagree about {} (R-hat {:.3f}, which should be below {}). Ask for "
                   "more draws and use --resume. If that does not help, look in the report for "
                   "several modes{}.",
                   result.names[worst], rhat, VerdictPolicy::kGoodRhat,
                   problem.space.prior(worst).proper()
                       ? ""
                       : ", and give it a proper prior, since the posterior may be improper")});
}

double calls_for_enough_draws(const Result& result, double ess) {
  const auto sampling = static_cast<double>(stage_cost(result, "sampling").counts.simulator_calls);
  return static_cast<double>(total_cost(result).counts.simulator_calls) +
         sampling * 2 * VerdictPolicy::kLowEss / std::fmax(ess, 1.0);
}

void warn_of_ess(const Problem& problem, const Result& result, size_t length,
                 std::vector<Warning>& warnings) {
  const size_t worst = worst_parameter(result, [](const auto& summary) { return -summary.ess; });
  const double ess = result.posterior[worst].ess;
  const std::optional<double>& target = result.sampler.target_ess;
  if (ess >= target.value_or(VerdictPolicy::kLowEss)) return;
  const std::string found =
      std::isnan(ess) ? fmt::format("{} has no effective sample size", result.names[worst])
                      : fmt::format("{} has only {:.0f} effective draws", result.names[worst], ess);
  const SamplerSettings& sampler = problem.settings.sampler;
  if (problem.settings.budget_calls && length < sampler.draws.value_or(sampler.max_draws)) {
    // The user chose the budget over the target, so only too few draws are a fault.
    if (ess >= VerdictPolicy::kLowEss) return;
    warnings.push_back(
        {"low-ess",
         fmt::format("When the budget was spent, {}. About {} calls would do: set budget.calls to "
                     "that, and use --resume.",
                     found, format_figure(calls_for_enough_draws(result, ess), 2))});
    return;
  }
  warnings.push_back(
      {"low-ess",
       target ? fmt::format("After {} draws a chain, {}, short of the target of {}. Raise "
                            "sampler.max_draws and use --resume, or use larger blocks.",
                            length, found, *target)
              : fmt::format("After {} draws a chain, {}, too few for its figures to be trusted. "
                            "Raise sampler.draws and use --resume.",
                            length, found)});
}

}  // namespace

// The draws are widened for the fit's error e, in exact sds, so the MCSE is e / sqrt(1 + e^2) of
// theirs.
std::optional<Warning> learning_error_warning(const Result& result, size_t parameter,
                                              double fit_error) {
  constexpr double kAimedError = 0.25;
  const double share = result.posterior[parameter].mcse / result.posterior[parameter].sd;
  if (share <= VerdictPolicy::kLargeError) return std::nullopt;
  const double error = std::max(share, fit_error);
  const double growth = std::pow(error / kAimedError, 1 / SurrogatePolicy::kErrorExponent);
  const Severity severity =
      error > VerdictPolicy::kUnsoundError ? Severity::kUnsound : Severity::kCare;
  const std::string found =
      fmt::format("the mean of {} has a standard error of {} sd. The intervals are widened for it.",
                  result.names[parameter], format_figure(share, 2));
  if (result.loss.simulator.empty() && result.sampler.details.contains("stored_rows")) {
    return Warning{
        "surrogate-error",
        fmt::format("With so few simulations near the posterior, {} The table needed.csv "
                    "lists thetas at which more would help.",
                    found),
        {severity, "the stored simulations leave a large error in the means"}};
  }
  const std::string calls =
      format_figure(growth * static_cast<double>(total_cost(result).counts.simulator_calls), 2);
  return Warning{
      "surrogate-error",
      fmt::format("With so few calls, {} About {} calls would do: set budget.calls to "
                  "that, and --resume keeps the calls already made.",
                  found, calls),
      {severity, fmt::format("the budget leaves a large error in the means, and about {} "
                             "calls would do",
                             calls)}};
}

std::vector<Warning> sampling_warnings(const Problem& problem, const Result& result,
                                       const Draws& draws) {
  const size_t length = draws.chains.front().size();
  std::vector<Warning> warnings;
  if (method_of(result).accuracy == Accuracy::kInMcse) {  // Its draws come from no chain.
    const auto error = result.sampler.details.find("fit_error_sds");
    const auto warning = learning_error_warning(
        result, worst_parameter(result, [](const auto& one) { return one.mcse / one.sd; }),
        error != result.sampler.details.end() ? error->second : 0);
    if (warning) warnings.push_back(*warning);
    return warnings;
  }
  warn_of_signs(result, warnings);
  if (result.selection) warn_of_tail(draws, warnings);
  warn_of_stuck_chain(result, length * result.sampler.thin, warnings);
  warn_of_rhat(problem, result, warnings);
  warn_of_ess(problem, result, length, warnings);
  return warnings;
}

}  // namespace scbd
