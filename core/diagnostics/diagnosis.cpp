#include "diagnostics/diagnosis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "analysis/summary.hpp"

namespace scbd {
namespace {

constexpr double kLowSign = 0.8;
constexpr double kHopelessSign = 0.2;
constexpr double kLowEss = 400;
// Shares of a variance in negative draws: enough to start again, and enough to warn of.
constexpr double kTroublingTailShare = 0.01;
constexpr double kAlarmingTailShare = 0.025;
constexpr const char* kLargerBlocks =
    "Raise blocks.B or blocks.K, or leave the blocks to the program.";

double lowest_sign(const std::vector<ChainReport>& chains) {
  double lowest = 1;
  for (const ChainReport& chain : chains) lowest = std::min(lowest, chain.mean_sign);
  return lowest;
}

// The mass beyond J independent draws is Beta(2, J - 1). This is the share that it passes with
// probability `chance`, kept within bounds that suit grids and short lists too.
double tolerated_share(size_t states, double chance) {
  const auto count = static_cast<double>(states);
  double share = 0.05;
  while (share < 0.5 && std::pow(1 - share, count - 1) * (1 - share + count * share) > chance) {
    share += 0.005;
  }
  return share;
}

// The parameter with the largest `badness`; an undefined figure is the worst.
template <class Badness>
size_t worst_parameter(const Result& result, Badness badness) {
  const auto worst = std::ranges::max_element(result.posterior, {}, [&](const auto& summary) {
    return std::isnan(badness(summary)) ? HUGE_VAL : badness(summary);
  });
  return static_cast<size_t>(worst - result.posterior.begin());
}

// Says so when negative draws hold more than `tolerated` of a parameter's squared deviations, and
// far more than their number explains.
std::optional<std::string> noisy_tail(const Draws& draws, double tolerated) {
  constexpr double kConcentration = 4;
  constexpr double kFewestDraws = 50;  // In a short run, one draw can hold the tolerated share.
  const size_t dimension = draws.names.size();
  const auto count = static_cast<double>(draws.size());
  double negatives = 0;
  for (const ChainDraws& chain : draws.chains) {
    negatives += static_cast<double>(std::ranges::count(chain.signs, -1));
  }
  for (size_t j = 0; negatives > 0 && j < dimension; ++j) {
    double mean = 0;
    for (const ChainDraws& chain : draws.chains) {
      for (size_t i = 0; i < chain.size(); ++i) mean += chain.values[i * dimension + j] / count;
    }
    double all = 0;
    double negative = 0;
    for (const ChainDraws& chain : draws.chains) {
      for (size_t i = 0; i < chain.size(); ++i) {
        const double square = std::pow(chain.values[i * dimension + j] - mean, 2);
        all += square;
        negative += chain.signs[i] < 0 ? square : 0;
      }
    }
    if (negative >
        all * std::max(tolerated, std::max(kFewestDraws, kConcentration * negatives) / count)) {
      return fmt::format("negative draws far out held {:.1f}% of the variance of {}",
                         100 * negative / all, draws.names[j]);
    }
  }
  return std::nullopt;
}

void warn_of_tail(const Draws& draws, std::vector<Warning>& warnings) {
  if (const std::optional<std::string> trouble = noisy_tail(draws, kAlarmingTailShare)) {
    warnings.push_back(
        {"noisy-tail", fmt::format("The weights are noisy in the posterior's tail: {}. Its sd and "
                                   "outer quantiles may be off by more than the ESS suggests. {}",
                                   *trouble, kLargerBlocks)});
  }
}

void warn_of_signs(const Result& result, std::vector<Warning>& warnings) {
  const double sign = lowest_sign(result.chains);
  if (sign >= kLowSign) return;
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
                                     chain.longest_hold, iterations),
                   kLargerBlocks)});
}

void warn_of_rhat(const Problem& problem, const Result& result, std::vector<Warning>& warnings) {
  const size_t worst = worst_parameter(result, [](const auto& summary) { return summary.rhat; });
  const double rhat = result.posterior[worst].rhat;
  if (!(rhat >= kGoodRhat)) return;
  warnings.push_back(
      {"high-rhat",
       fmt::format("The chains disagree about {} (R-hat {:.3f}, which should be below {}). Ask for "
                   "more draws and use --resume. If that does not help, look in the report for "
                   "several modes{}.",
                   result.names[worst], rhat, kGoodRhat,
                   problem.space.prior(worst).proper()
                       ? ""
                       : ", and give it a proper prior, since the posterior may be improper")});
}

void warn_of_ess(const Result& result, size_t length, std::vector<Warning>& warnings) {
  const size_t worst = worst_parameter(result, [](const auto& summary) { return -summary.ess; });
  const double ess = result.posterior[worst].ess;
  const std::optional<double>& target = result.sampler.target_ess;
  if (ess >= target.value_or(kLowEss)) return;
  const std::string found =
      std::isnan(ess) ? fmt::format("{} has no effective sample size", result.names[worst])
                      : fmt::format("{} has only {:.0f} effective draws", result.names[worst], ess);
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

std::vector<ChainReport> chain_reports(const std::vector<ChainState>& chains, const Draws& draws) {
  std::vector<ChainReport> reports;
  for (size_t i = 0; i < std::min(chains.size(), draws.chains.size()); ++i) {
    MoveCount moves = chains[i].counts.walks;
    moves += chains[i].counts.jumps;
    reports.push_back({moves.rate(), mean_sign(draws.chains[i]), chains[i].counts.longest_hold});
  }
  return reports;
}

std::optional<size_t> stuck_chain(const std::vector<ChainReport>& chains, size_t iterations) {
  double acceptance = 0;
  for (const ChainReport& chain : chains) acceptance = std::max(acceptance, chain.acceptance);
  // Where the proposal is thin only walks move a chain, about once in 40 iterations.
  const double tolerated =
      std::max({400.0, 40 / std::max(acceptance, 0.05), 0.02 * static_cast<double>(iterations)});
  const auto stuck = std::ranges::find_if(chains, [&](const ChainReport& chain) {
    return chain.acceptance == 0 || static_cast<double>(chain.longest_hold) > tolerated;
  });
  if (stuck == chains.end()) return std::nullopt;
  return stuck - chains.begin();
}

std::optional<std::string> noise_trouble(const std::vector<ChainReport>& chains, size_t iterations,
                                         double q0) {
  constexpr size_t kFewestIterations = 200;
  if (iterations < kFewestIterations) return std::nullopt;
  if (const std::optional<size_t> stuck = stuck_chain(chains, iterations)) {
    return fmt::format("chain {} was stuck for {} iterations", *stuck + 1,
                       chains[*stuck].longest_hold);
  }
  if (const double sign = lowest_sign(chains); sign < std::min(kLowSign, 1 - 4 * q0)) {
    return fmt::format("the mean sign of a chain fell to {:.2f}", sign);
  }
  return std::nullopt;
}

std::optional<std::string> tail_trouble(const Draws& draws) {
  return noisy_tail(draws, kTroublingTailShare);
}

std::optional<size_t> uncovered_parameter(const StateSet& states, const Draws& draws) {
  const size_t dimension = draws.names.size();
  const double tolerated =
      tolerated_share(states.states.size(), 0.01 / static_cast<double>(dimension));
  for (size_t j = 0; j < dimension; ++j) {
    double lowest = HUGE_VAL;
    double highest = -HUGE_VAL;
    for (const Vector& state : states.states) {
      lowest = std::min(lowest, state[j]);
      highest = std::max(highest, state[j]);
    }
    double beyond = 0;
    for (const ChainDraws& chain : draws.chains) {
      for (size_t i = j; i < chain.values.size(); i += dimension) {
        beyond += chain.values[i] < lowest || chain.values[i] > highest ? 1 : 0;
      }
    }
    if (beyond > tolerated * static_cast<double>(draws.size())) return j;
  }
  return std::nullopt;
}

std::vector<Warning> selection_warnings(const Selection& selection) {
  std::vector<Warning> warnings;
  const std::string blocks = describe(selection.selected);
  if (selection.order == "fixed" && !selection.screened.empty() &&
      !selection.screened.back().feasible) {
    warnings.push_back(
        {"screen-failed", fmt::format("The blocks ({}) fail the screen: {}. {}", blocks,
                                      selection.screened.back().reason, kLargerBlocks)});
  }
  const AuditReport* audit = final_audit(selection);
  if (audit != nullptr && audit->decision == Decision::kFail) {
    warnings.push_back({"audit-failed", fmt::format("The blocks ({}) fail the audit: {}. {}",
                                                    blocks, audit->reason, kLargerBlocks)});
  } else if (audit != nullptr && audit->decision == Decision::kUnresolved) {
    warnings.push_back(
        {"audit-unresolved",
         fmt::format("The audit of the blocks ({}) is unresolved: {}. Use larger blocks, raise "
                     "audit.max_evaluations or audit.repeats, or accept a larger audit.epsilon.",
                     blocks, audit->reason)});
  }
  if (selection.holdout && selection.holdout->decision == Decision::kFail) {
    warnings.push_back(
        {"holdout-failed",
         fmt::format("The blocks ({}) fail the holdout audit: {}. Audit on more states, or use "
                     "larger blocks.",
                     blocks, selection.holdout->reason)});
  }
  return warnings;
}

std::vector<Warning> sampling_warnings(const Problem& problem, const Result& result,
                                       const Draws& draws) {
  const size_t length = draws.chains.front().size();
  std::vector<Warning> warnings;
  warn_of_signs(result, warnings);
  if (result.selection) warn_of_tail(draws, warnings);
  warn_of_stuck_chain(result, length * result.sampler.thin, warnings);
  warn_of_rhat(problem, result, warnings);
  warn_of_ess(result, length, warnings);
  return warnings;
}

std::optional<std::string> uninformed_note(const Problem& problem, const Result& result) {
  constexpr size_t kMostNamed = 5;
  constexpr double kNearness = 0.03;  // In probability, under the prior.
  std::vector<std::string> names;
  for (size_t j = 0; problem.beta > 0 && j < result.posterior.size(); ++j) {
    const Prior& prior = problem.space.prior(j);
    bool alike = prior.proper();
    for (size_t i = 1; alike && i + 1 < kQuantileLevels.size(); ++i) {
      const double found = result.posterior[j].quantiles[i];
      alike = found > prior.quantile(kQuantileLevels[i] - kNearness) &&
              found < prior.quantile(kQuantileLevels[i] + kNearness);
    }
    if (alike) names.push_back(result.names[j]);
  }
  if (names.empty()) return std::nullopt;
  std::string listed = names.front();
  for (size_t i = 1; i < std::min(names.size(), kMostNamed); ++i) listed += ", " + names[i];
  return fmt::format(
      "For {}{}, the posterior is hardly different from the prior. If the data should say more, "
      "check that the prior reaches them, and that beta is not too small.",
      listed, names.size() > kMostNamed ? " and others" : "");
}

std::string no_configuration_message(const Settings& settings, const Selection& selection) {
  std::string last = "no candidate could be made";
  if (!selection.audited.empty()) {
    last =
        fmt::format("the last audited ({}) failed because {}",
                    describe(selection.audited.back().candidate), selection.audited.back().reason);
  } else if (!selection.screened.empty()) {
    last = fmt::format("the last screened ({}) failed because {}",
                       describe(selection.screened.back().candidate),
                       selection.screened.back().reason);
  }
  const BlockSettings& blocks = settings.blocks;
  const bool restricted =
      !blocks.rules.empty() || !blocks.block_counts.empty() || !blocks.block_sizes.empty();
  return fmt::format(
      "no blocks passed: {}. Try {}, a smaller beta, a loss with less noise, or a larger "
      "audit.epsilon or screen.q0.",
      last,
      restricted ? "larger values in blocks.B or blocks.K, leaving `blocks` to the program"
                 : "fixing larger blocks yourself with blocks.rule, blocks.K and blocks.B");
}

}  // namespace scbd
