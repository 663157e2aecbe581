#include "tuning/far_screen.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "analysis/variance_share.hpp"
#include "base/policy.hpp"
#include "weight/trials.hpp"

namespace scbd {
namespace {

// The outermost 3% of these proposals get this many weights each: as many far weights as a run of
// 65,536 proposals would draw.
constexpr size_t kProposals = 8192;
constexpr size_t kOutermost = 256;
constexpr size_t kFarScreenRepeats = 8;

struct ProposedStates {
  std::vector<Vector> states;
  Vector log_ratios;  // log prior - log q
  double highest_log_prior = -HUGE_VAL;

  void add(const ParameterSpace& space, Mixture& mixture, const Vector& position) {
    Vector state(position.size());
    const double log_prior = space.constrain(position, state);
    if (std::isfinite(log_prior) &&
        log_prior > highest_log_prior - ProposalPolicy::kVanishingLogPrior) {
      highest_log_prior = std::max(highest_log_prior, log_prior);
      states.push_back(std::move(state));
      log_ratios.push_back(log_prior - mixture.log_density(position));
    }
  }
};

Positions outermost_proposals(Proposal proposal, const Stream& stream) {
  proposal.independence_share = 1;
  Proposer proposer(proposal, stream);
  const Vector& centre = proposal.spread.centre;
  Vector position(centre.size());
  Vector all;
  std::vector<std::pair<double, size_t>> densities;  // As logs, over that at the centre.
  for (size_t i = 0; i < kProposals; ++i) {
    densities.emplace_back(-proposer.propose(i, centre, position).log_ratio, i);
    all.insert(all.end(), position.begin(), position.end());
  }
  std::ranges::nth_element(densities, densities.begin() + kOutermost);
  densities.resize(kOutermost);
  std::ranges::sort(densities);
  Positions positions;
  for (const auto& [density, i] : densities) {
    const double* first = &all[i * centre.size()];
    positions.emplace_back(first, first + centre.size());
  }
  return positions;
}

Draws pilot_draws(const ParameterSpace& space, const Positions& positions) {
  ChainDraws chain{.signs = std::vector<int8_t>(positions.size(), 1)};
  for (const Vector& position : positions) {
    std::ranges::copy(space.state(position), std::back_inserter(chain.values));
  }
  return {space.names(), {std::move(chain)}};
}

// Capped, so that sums and products of these stay finite.
double capped_exp(double x) { return std::exp(std::min(x, 300.0)); }

}  // namespace

// Let r = prior |Z| / q be the importance ratio of a proposal, over the typical ratio.
//
// An independence chain moves from r to a proposal with probability min(1, r' / r). When r is large
// and r' is near 1, it therefore stays about r iterations (Liu, 1996).
//
// By importance sampling, each of N proposals stands for the mass E r / N under the chain's
// unsigned law. Without noise it would stand for the same with exp(-beta loss) in place of |Z|. The
// difference is the mass that lucky weights add.
FarNoise far_noise(const Target& target, const Candidate& candidate, const PilotEstimate& pilot,
                   const Stream& stream, Work& work) {
  // The typical importance ratio is the median at these many posterior draws.
  constexpr size_t kTypicalStates = 15;
  // A long stay is put down to noise, not to a thin proposal, when the weight is this many times
  // its mean.
  constexpr double kLuckyFactor = 5;
  // A state counts as at most this many sds out, since a posterior with heavy tails has no sd to go
  // by.
  constexpr double kFarthest = 20;
  Mixture mixture(pilot.proposal.mixture);
  ProposedStates proposed;
  for (size_t i = 0; i < kTypicalStates; ++i) {
    proposed.add(*target.space, mixture,
                 pilot.positions[i * pilot.positions.size() / kTypicalStates]);
  }
  const size_t typical_count = proposed.states.size();
  for (const Vector& position : outermost_proposals(pilot.proposal, stream.child(0))) {
    proposed.add(*target.space, mixture, position);
  }
  const std::vector<Tally> tallies =
      tally_states(target, candidate, proposed.states, kFarScreenRepeats, stream.child(1), work);

  Vector typical;
  for (size_t i = 0; i < typical_count; ++i) {
    if (tallies[i].possible()) {
      typical.push_back(proposed.log_ratios[i] - target.beta * tallies[i].mean_loss());
    }
  }
  if (typical.empty()) return {};
  std::ranges::sort(typical);

  FarNoise noise;
  PointMasses added;
  for (size_t i = typical_count; i < tallies.size(); ++i) {
    const Tally& tally = tallies[i];
    if (!tally.possible()) continue;
    const double log_ratio = proposed.log_ratios[i] - typical[typical.size() / 2];
    const double luckiest = capped_exp(tally.log_scale + log_ratio);
    const double noiseless = capped_exp(log_ratio - target.beta * tally.mean_loss());
    if (luckiest > kLuckyFactor * noiseless) {
      noise.longest_rejection_run = std::max(noise.longest_rejection_run, luckiest);
    }
    std::ranges::copy(proposed.states[i], std::back_inserter(added.values));
    added.masses.push_back((luckiest * tally.abs_sum / tally.repeats - noiseless) / kProposals);
  }
  const Vector shares =
      variance_shares(pilot_draws(*target.space, pilot.positions), added, kFarthest);
  noise.added_variance = std::max(0.0, std::ranges::max(shares));
  return noise;
}

bool holds_chains(const FarNoise& noise) {
  // A stay of this many iterations is 5% of a chain of the usual length.
  constexpr double kLongestRejectionRun = 100;
  return noise.longest_rejection_run > kLongestRejectionRun;
}

bool inflates_variance(const FarNoise& noise) {
  // This much more variance moves an sd by 1%, which is its Monte Carlo error at 4000 effective
  // draws.
  constexpr double kMostAddedVariance = 0.02;
  return noise.added_variance > kMostAddedVariance;
}

std::string describe(const FarNoise& noise) {
  if (holds_chains(noise)) {
    return fmt::format("far out, one lucky weight would hold a chain for about {:.2g} iterations",
                       noise.longest_rejection_run);
  }
  return fmt::format("far out, lucky weights would add about {:.0f}% to a variance",
                     100 * noise.added_variance);
}

}  // namespace scbd
