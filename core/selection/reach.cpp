#include "selection/reach.hpp"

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

}  // namespace

// An independence chain stays at a point for about its importance ratio over the typical one.
double longest_far_hold(const Target& target, const Candidate& candidate, const Sketch& sketch,
                        const Stream& stream, Work& work) {
  Mixture mixture(sketch.proposal.mixture);
  Sites sites;
  for (size_t i = 0; i < kTypicalStates; ++i) {
    sites.add(*target.space, mixture,
              sketch.positions[i * sketch.positions.size() / kTypicalStates]);
  }
  const size_t typical_count = sites.states.size();
  for (const Vector& position : outermost_proposals(mixture, stream.child(0))) {
    sites.add(*target.space, mixture, position);
  }
  const std::vector<Tally> tallies =
      tally_states(target, candidate, sites.states, kRepeats, stream.child(1), work);

  Vector typical;
  double highest = -HUGE_VAL;
  for (size_t i = 0; i < tallies.size(); ++i) {
    if (!tallies[i].possible()) continue;
    const double log_mean = -target.beta * tallies[i].mean_loss();
    if (i < typical_count) {
      typical.push_back(log_mean + sites.log_ratios[i]);
    } else if (tallies[i].log_scale > log_mean + std::log(kLuckyFactor)) {
      highest = std::max(highest, tallies[i].log_scale + sites.log_ratios[i]);
    }
  }
  if (typical.empty()) return 0;
  std::ranges::sort(typical);
  return std::exp(highest - typical[typical.size() / 2]);
}

}  // namespace scbd
