// A proposal for Algorithm 1 that costs no simulator call, and is nearly the posterior itself: a
// few Metropolis steps on a surrogate (the surrogate transitions of Liu 2001, section 9.4.3).
//
// Those steps are reversible for the surrogate's density h, so q(x | y) / q(y | x) = h(x) / h(y),
// and the chain's target stays exact however poor the surrogate is.
#pragma once

#include "sampler/mixture_fit.hpp"
#include "sampler/proposal.hpp"
#include "surrogate/surrogate.hpp"

namespace scbd {

struct ProposalGuide {
  Surrogate surrogate;
  double beta = 0;
  Positions typical;  // A few posterior draws.
};

// For one chain. Only the constructor allocates. All that it is given must outlive it.
class GuidedProposer {
 public:
  GuidedProposer(const ParameterSpace& space, const Proposal& proposal, const ProposalGuide& guide,
                 const Stream& stream);
  GuidedProposer(const GuidedProposer&) = delete;
  GuidedProposer& operator=(const GuidedProposer&) = delete;

  Move propose(uint64_t iteration, std::span<const double> current, std::span<double> proposed);

 private:
  double log_ratio_to_mixture(std::span<const double> position, double log_mixture);
  double log_guide_density(std::span<const double> position);

  const ParameterSpace& space_;
  double beta_;
  Surrogate::Evaluator surrogate_;
  Proposal proposal_;
  Mixture mixture_;
  Proposer steps_;
  Stream decisions_;
  Vector state_;
  Vector next_;
  double typical_ratio_ = 0;
};

}  // namespace scbd
