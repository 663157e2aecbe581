#include "selection/screen.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace scbd {
namespace {

// Line 9. Empty when every condition holds.
std::string why_infeasible(const SignStatistics& worst, const ScreenSettings& settings) {
  if (settings.tau2_cap && !(worst.tau2 <= *settings.tau2_cap)) {
    return fmt::format("tau2 reaches {:.3g}, above the cap of {}", worst.tau2, *settings.tau2_cap);
  }
  if (worst.negative_frequency > settings.q0) {
    return fmt::format("{:.1f}% of the weights at one state are negative, above q0 = {}",
                       100 * worst.negative_frequency, settings.q0);
  }
  if (worst.zero_frequency > 0) return "some weights are zero";
  if (!(worst.weighted_sign > 0)) return "the weighted sign is not positive at one state";
  return {};
}

}  // namespace

// Line 7.
SignStatistics sign_statistics(const Tally& tally, double beta) {
  return {tally.tau2(beta), tally.negatives / tally.repeats, tally.zeros / tally.repeats,
          tally.possible() ? tally.weighted_sign() : std::nan("")};
}

ScreenReport judge_signs(const Candidate& candidate, const std::vector<Tally>& tallies, double beta,
                         const ScreenSettings& settings) {
  ScreenReport report{.candidate = candidate};
  SignStatistics& worst = report.worst;
  for (const Tally& tally : tallies) {
    const SignStatistics& here = report.states.emplace_back(sign_statistics(tally, beta));
    if (!tally.possible()) continue;
    report.repeats = static_cast<size_t>(tally.repeats);
    worst = {std::max(worst.tau2, here.tau2),
             std::max(worst.negative_frequency, here.negative_frequency),
             std::max(worst.zero_frequency, here.zero_frequency),
             std::min(worst.weighted_sign, here.weighted_sign)};
  }
  report.reason = why_infeasible(worst, settings);
  report.feasible = report.reason.empty();
  return report;
}

// Lines 3 to 8, for several K at once. The weights come in two lots, so that a design whose signs
// are plainly hopeless can stop after the first.
std::vector<ScreenReport> screen_design(const Target& target, const BlockDesign& design,
                                        const std::vector<size_t>& block_counts,
                                        const StateSet& states, const ScreenSettings& settings,
                                        const Stream& stream, Work& work) {
  // Ten negative weights at the default q0.
  constexpr size_t kDefaultRepeats = 200;
  // The screen stops after this many weights when the share of negative ones passes q0 by this
  // much. At the defaults that is 12 of them, more than all 200 may have, so no decision changes.
  constexpr size_t kFirstLook = 24;
  constexpr double kHopelessExcess = 0.42;
  Trials trials(target, {design, block_counts, states.states, stream});
  const size_t repeats = settings.repeats.value_or(kDefaultRepeats);
  const auto hopeless = [&](const ScreenReport& report) {
    return report.worst.negative_frequency > settings.q0 + kHopelessExcess;
  };
  std::vector<ScreenReport> reports;
  for (const size_t more :
       {std::min(repeats, kFirstLook), repeats - std::min(repeats, kFirstLook)}) {
    trials.extend(more * std::ranges::max(block_counts), work);
    reports.clear();
    for (size_t k = 0; k < block_counts.size(); ++k) {
      reports.push_back(
          judge_signs({design, block_counts[k]}, trials.totals(k), target.beta, settings));
    }
    if (!settings.repeats && std::ranges::all_of(reports, hopeless)) break;
  }
  return reports;
}

}  // namespace scbd
