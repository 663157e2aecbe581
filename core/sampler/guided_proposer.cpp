#include "sampler/guided_proposer.hpp"

#include <algorithm>
#include <cmath>

namespace scbd {
namespace {

// Steps on the surrogate are nearly free, so a low acceptance matters less than a thin tail.
Proposal with_wide_copies(Proposal proposal) {
  // This share of those draws come from components that are wider by this factor. They reach the
  // long tails that a posterior against a bound has in unconstrained coordinates.
  constexpr double kWideShare = 0.3;
  constexpr double kWideScale = 2.2;
  const size_t count = proposal.mixture.size();
  for (size_t c = 0; c < count; ++c) {
    Component wide = proposal.mixture[c];
    wide.weight *= kWideShare;
    for (double& entry : wide.scale.entries) entry *= kWideScale;
    proposal.mixture[c].weight *= 1 - kWideShare;
    proposal.mixture.push_back(std::move(wide));
  }
  return proposal;
}

}  // namespace

GuidedProposer::GuidedProposer(const ParameterSpace& space, const Proposal& proposal,
                               const ProposalGuide& guide, const Stream& stream)
    : space_(space),
      beta_(guide.beta),
      surrogate_(guide.surrogate),
      proposal_(with_wide_copies(proposal)),
      mixture_(proposal_.mixture),
      steps_(proposal_, stream.child(0)),
      decisions_(stream.child(1)),
      state_(space.dimension()),
      next_(space.dimension()) {
  Vector ratios;
  for (const Vector& position : guide.typical) {
    ratios.push_back(log_ratio_to_mixture(position, mixture_.log_density(position)));
  }
  std::ranges::sort(ratios);
  typical_ratio_ = ratios[ratios.size() / 2];
}

double GuidedProposer::log_ratio_to_mixture(std::span<const double> position, double log_mixture) {
  const double log_prior = space_.constrain(position, state_);
  if (!std::isfinite(log_prior)) return -HUGE_VAL;
  return log_prior - beta_ * surrogate_.loss(state_) - log_mixture;
}

// h is held within a factor of the proposal's mixture, whose tails are heavy. So where the fit
// extrapolates, it can neither trap a chain nor keep it out.
double GuidedProposer::log_guide_density(std::span<const double> position) {
  // How far the surrogate may lower and raise the mixture's density.
  constexpr double kMostNatsBelow = 4;
  constexpr double kMostNatsAbove = 2.5;
  const double log_mixture = mixture_.log_density(position);
  const double ratio = log_ratio_to_mixture(position, log_mixture) - typical_ratio_;
  return log_mixture + std::fmin(std::fmax(ratio, -kMostNatsBelow), kMostNatsAbove);
}

Move GuidedProposer::propose(uint64_t iteration, std::span<const double> current,
                             std::span<double> proposed) {
  // A mixture's draw is accepted about a third of the time, so few proposals stay where they were.
  constexpr size_t kSteps = 10;
  std::ranges::copy(current, proposed.begin());
  const double first = log_guide_density(current);
  double density = first;
  bool independent = false;
  for (size_t step = 0; step < kSteps; ++step) {
    const Move move = steps_.propose(iteration * kSteps + step, proposed, next_);
    const double next_density = log_guide_density(next_);
    independent = independent || move.independent;
    if (move.uniform < std::exp(next_density - density + move.log_ratio)) {
      std::ranges::copy(next_, proposed.begin());
      density = next_density;
    }
  }
  return {independent, first - density, to_uniform(decisions_.word(iteration))};
}

}  // namespace scbd
