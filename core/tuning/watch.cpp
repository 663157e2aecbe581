#include "tuning/watch.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include "analysis/variance_share.hpp"
#include "base/policy.hpp"

namespace scbd {
namespace {

// The mass outside the range of J independent draws is Beta(2, J - 1) (Wilks, 1941), so it exceeds
// s with probability (1 - s)^(J - 1) (1 - s + J s). This is the s for the probability `chance`.
double tolerated_share(size_t states, double chance) {
  // The share of the draws that may lie beyond the audited states is sought in steps between these
  // bounds, which suit grids and short lists too.
  constexpr double kLeastUncoveredShare = 0.05;
  constexpr double kMostUncoveredShare = 0.5;
  constexpr double kUncoveredShareStep = 0.005;
  const auto count = static_cast<double>(states);
  double share = kLeastUncoveredShare;
  while (share < kMostUncoveredShare &&
         std::pow(1 - share, count - 1) * (1 - share + count * share) > chance) {
    share += kUncoveredShareStep;
  }
  return share;
}

}  // namespace

double lowest_mean_sign(const std::vector<ChainReport>& chains) {
  double lowest = 1;
  for (const ChainReport& chain : chains) lowest = std::min(lowest, chain.mean_sign);
  return lowest;
}

std::optional<size_t> stuck_chain(const std::vector<ChainReport>& chains, size_t iterations) {
  // A chain is stuck when it rejects for longer than all three of: this many iterations; this many
  // times its mean wait for a move, taken at an acceptance rate of at least the floor; this share
  // of the run. Where the proposal is thin only walks move a chain, about once in 40 iterations.
  constexpr double kStuckIterations = 400;
  constexpr double kStuckWaits = 40;
  constexpr double kAcceptanceFloor = 0.05;
  constexpr double kStuckShare = 0.02;
  double acceptance = 0;
  for (const ChainReport& chain : chains) acceptance = std::max(acceptance, chain.acceptance);
  const double tolerated =
      std::max({kStuckIterations, kStuckWaits / std::max(acceptance, kAcceptanceFloor),
                kStuckShare * static_cast<double>(iterations)});
  const auto stuck = std::ranges::find_if(chains, [&](const ChainReport& chain) {
    return chain.acceptance == 0 || static_cast<double>(chain.longest_rejection_run) > tolerated;
  });
  if (stuck == chains.end()) return std::nullopt;
  return stuck - chains.begin();
}

std::optional<std::string> noise_symptom(const std::vector<ChainReport>& chains, size_t iterations,
                                         double q0) {
  // In fewer iterations, a long run of rejections or a low mean sign may be chance.
  constexpr size_t kFewestIterations = 200;
  // The screen promised a mean sign of 1 - 2 q0. The watch allows twice that loss.
  constexpr double kSignLossPerQ0 = 4;
  if (iterations < kFewestIterations) return std::nullopt;
  if (const std::optional<size_t> stuck = stuck_chain(chains, iterations)) {
    return fmt::format("chain {} was stuck for {} iterations", *stuck + 1,
                       chains[*stuck].longest_rejection_run);
  }
  if (const double sign = lowest_mean_sign(chains);
      sign < std::min(VerdictPolicy::kLowSign, 1 - kSignLossPerQ0 * q0)) {
    return fmt::format("the mean sign of a chain fell to {:.2f}", sign);
  }
  return std::nullopt;
}

std::optional<std::string> noisy_tail(const Draws& draws, double tolerated) {
  // The negative draws count as far out when their share of a variance is this many times their
  // share of the draws...
  constexpr double kTailConcentration = 4;
  // ...and as much as this many ordinary draws hold: in a short run, one draw can hold 1%.
  constexpr double kFewestTailDraws = 50;
  const size_t dimension = draws.names.size();
  const auto count = static_cast<double>(draws.size());
  PointMasses negatives;
  for (const ChainDraws& chain : draws.chains) {
    for (size_t i = 0; i < chain.size(); ++i) {
      if (chain.signs[i] > 0) continue;
      const double* draw = &chain.values[i * dimension];
      negatives.values.insert(negatives.values.end(), draw, draw + dimension);
      negatives.masses.push_back(1 / count);
    }
  }
  if (negatives.masses.empty()) return std::nullopt;
  const double explained =
      std::max(kFewestTailDraws,
               kTailConcentration * static_cast<double>(negatives.masses.size())) /
      count;
  const std::vector<double> shares = variance_shares(draws, negatives);
  for (size_t j = 0; j < dimension; ++j) {
    if (shares[j] > std::max(tolerated, explained)) {
      return fmt::format("negative draws far out held {:.1f}% of the variance of {}",
                         100 * shares[j], draws.names[j]);
    }
  }
  return std::nullopt;
}

std::optional<size_t> uncovered_parameter(const StateSet& states, const Draws& draws) {
  // The chance of a needless second audit, shared among the parameters.
  constexpr double kCoverageChance = 0.01;
  const size_t dimension = draws.names.size();
  const double tolerated =
      tolerated_share(states.states.size(), kCoverageChance / static_cast<double>(dimension));
  for (size_t j = 0; j < dimension; ++j) {
    double lowest = HUGE_VAL;
    double highest = -HUGE_VAL;
    for (const std::vector<double>& state : states.states) {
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

}  // namespace scbd
