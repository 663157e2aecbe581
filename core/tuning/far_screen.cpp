#include "tuning/far_screen.hpp"

#include <algorithm>
#include <cmath>

#include "weight/trials.hpp"

namespace scbd {
namespace {

// As many far weights as a run of 65,536 proposals would draw.
constexpr size_t kProposals = 8192;
constexpr size_t kOutermost = 256;
constexpr size_t kRepeats = 8;
constexpr size_t kTypicalStates = 15;
// A hold is put down to noise when the weight is this many times its mean.
constexpr double kLuckyFactor = 5;
// In sds. A posterior with heavy tails has no sd to go by.
constexpr double kFarthest = 20;

struct Sites {
  std::vector<Vector> states;
  Vector log_ratios;  // log prior - log q

  void add(const ParameterSpace& space, Mixture& mixture, const Vector& position) {
    Vector state(position.size());
    const double log_prior = space.constrain(position, state);
    if (std::isfinite(log_prior)) {
      states.push_back(std::move(state));
      log_ratios.push_back(log_prior - mixture.log_density(position));
    }
  }
};

Positions outermost_proposals(Mixture& mixture, const Stream& stream) {
  Random random(stream);
  std::vector<std::pair<double, Vector>> proposals;
  for (size_t i = 0; i < kProposals; ++i) {
    Vector position = mixture.draw(random);
    const double density = mixture.log_density(position);
    proposals.emplace_back(density, std::move(position));
  }
  std::partial_sort(proposals.begin(), proposals.begin() + kOutermost, proposals.end());
  Positions positions;
  for (size_t i = 0; i < kOutermost; ++i) positions.push_back(proposals[i].second);
  return positions;
}

// The largest share of a parameter's variance that these masses, at these states, amount to.
double variance_share(const ParameterSpace& space, const Positions& draws,
                      const std::vector<Vector>& states, const Vector& masses) {
  std::vector<Vector> bulk;
  for (const Vector& position : draws) bulk.push_back(space.state(position));
  const auto count = static_cast<double>(bulk.size());
  double largest = 0;
  for (size_t j = 0; j < space.dimension(); ++j) {
    double mean = 0;
    for (const Vector& state : bulk) mean += state[j] / count;
    double variance = 0;
    for (const Vector& state : bulk) variance += std::pow(state[j] - mean, 2) / count;
    double share = 0;
    for (size_t i = 0; i < states.size(); ++i) {
      const double square = std::pow(states[i][j] - mean, 2) / variance;
      share += masses[i] * std::min(kFarthest * kFarthest, square);
    }
    largest = std::max(largest, share);
  }
  return largest;
}

}  // namespace

// An independence chain stays at a point for about its importance ratio over the typical one.
FarNoise far_noise(const Target& target, const Candidate& candidate, const PilotEstimate& pilot,
                   const Stream& stream, Work& work) {
  Mixture mixture(pilot.proposal.mixture);
  Sites sites;
  for (size_t i = 0; i < kTypicalStates; ++i) {
    sites.add(*target.space, mixture, pilot.positions[i * pilot.positions.size() / kTypicalStates]);
  }
  const size_t typical_count = sites.states.size();
  for (const Vector& position : outermost_proposals(mixture, stream.child(0))) {
    sites.add(*target.space, mixture, position);
  }
  const std::vector<Tally> tallies =
      tally_states(target, candidate, sites.states, kRepeats, stream.child(1), work);

  Vector typical;
  for (size_t i = 0; i < typical_count; ++i) {
    if (tallies[i].possible()) {
      typical.push_back(sites.log_ratios[i] - target.beta * tallies[i].mean_loss());
    }
  }
  if (typical.empty()) return {};
  std::ranges::sort(typical);

  FarNoise noise;
  Vector added_masses(tallies.size());
  for (size_t i = typical_count; i < tallies.size(); ++i) {
    const Tally& tally = tallies[i];
    if (!tally.possible()) continue;
    const double log_ratio = sites.log_ratios[i] - typical[typical.size() / 2];
    const double hold = std::exp(std::min(tally.log_scale + log_ratio, 300.0));
    const double due = std::exp(std::min(log_ratio - target.beta * tally.mean_loss(), 300.0));
    if (hold > kLuckyFactor * due)
      noise.longest_rejection_run = std::max(noise.longest_rejection_run, hold);
    added_masses[i] = (hold * tally.abs_sum / tally.repeats - due) / kProposals;
  }
  noise.added_variance = variance_share(*target.space, pilot.positions, sites.states, added_masses);
  return noise;
}

}  // namespace scbd
