// Algorithm 1: pseudo-marginal Metropolis-Hastings on the absolute value of a signed weight.
#pragma once

#include "problem/parameter_space.hpp"
#include "sampler/kernel.hpp"

namespace scbd {

// The random weight of one chain: the only part in which the Metropolis methods differ.
class RandomWeight {
 public:
  virtual ~RandomWeight() = default;

  // A weight at theta from the randomness that `iteration` addresses. `memory` holds that of the
  // current point, and is to be left as that of the new one; it is empty at a restart.
  virtual SignedLog draw(LossSession& session, LossSession::Theta theta, uint64_t iteration,
                         Vector& memory) = 0;

  virtual void spread_over(Executor& /*executor*/) {}
};

using WeightFactory = std::function<std::unique_ptr<RandomWeight>(const Stream&)>;

// The proposal q, as Proposer::propose.
using Propose = std::function<Move(uint64_t iteration, std::span<const double> current,
                                   std::span<double> proposed)>;
using ProposeFactory = std::function<Propose(const Proposal&, const Stream&)>;

// `space` must outlive the result. Without `make_propose`, a Proposer makes the moves.
Dynamics metropolis(const ParameterSpace& space, WeightFactory make_weight, uint64_t identity,
                    ProposeFactory make_propose = {});

}  // namespace scbd
