#include "sampler/metropolis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/errors.hpp"
#include "base/names.hpp"
#include "base/policy.hpp"

namespace scbd {
namespace {

constexpr int kStartAttempts = 1000;

class Metropolis final : public Kernel {
 public:
  Metropolis(const ParameterSpace& space, const Proposal& proposal, const Stream& stream,
             const WeightFactory& make_weight, const ProposeFactory& make_propose)
      : space_(space),
        propose_(make_propose(proposal, stream.child(0))),
        weight_(make_weight(stream.child(1))),
        next_{.position = Vector(space.dimension()), .state = Vector(space.dimension())},
        theta_(space.theta(next_.state)) {}

  // Lines 2 and 3.
  void restart(ChainState& chain, LossSession& session) override {
    for (int attempt = 0; attempt < kStartAttempts; ++attempt) {
      chain.point.memory.clear();
      draw_weight(chain.point, chain.iteration++, session);
      if (chain.point.weight.sign != 0) {
        chain.rejection_run = 0;
        return;
      }
    }
    throw RunFailed(
        fmt::format("a chain cannot start at {}: {} weights there were all zero. Choose another "
                    "sampler.initial, or larger blocks.",
                    format_state(space_.names(), chain.point.state), kStartAttempts));
  }

  // Lines 5 to 12. A rejection keeps the old weight and its sign.
  void step(ChainState& chain, LossSession& session) override {
    const ChainPoint& current = chain.point;
    const uint64_t iteration = chain.iteration++;
    const Move move = propose_(iteration, current.position, next_.position);
    next_.memory = current.memory;
    try {
      draw_weight(next_, iteration, session);
    } catch (const NotFinite&) {
      if (next_.log_prior > current.log_prior - ProposalPolicy::kVanishingLogPrior) throw;
    }

    const double log_acceptance = (next_.weight.log_abs - current.weight.log_abs) +
                                  (next_.log_prior - current.log_prior) + move.log_ratio;
    const bool accepted =
        next_.weight.sign != 0 && (log_acceptance >= 0 || move.uniform < std::exp(log_acceptance));
    if (accepted) {
      chain.point.swap(next_);
    }

    (move.independent ? chain.counts.jumps : chain.counts.walks) += {1, accepted ? 1U : 0U};
    chain.rejection_run = accepted ? 0 : chain.rejection_run + 1;
    chain.counts.longest_rejection_run =
        std::max(chain.counts.longest_rejection_run, chain.rejection_run);
  }

  void spread_over(Executor& executor) override { weight_->spread_over(executor); }

 private:
  // Outside the prior's support the weight is zero, and costs no evaluation.
  void draw_weight(ChainPoint& point, uint64_t iteration, LossSession& session) {
    point.log_prior = space_.constrain(point.position, point.state);
    point.weight = {};
    if (std::isfinite(point.log_prior)) {
      space_.update_theta(point.state, theta_);
      ++session.cost().weights;
      point.weight = weight_->draw(session, theta_, iteration, point.memory);
    }
  }

  const ParameterSpace& space_;
  Propose propose_;
  std::unique_ptr<RandomWeight> weight_;
  ChainPoint next_;
  Vector theta_;
};

}  // namespace

Dynamics metropolis(const ParameterSpace& space, WeightFactory make_weight, uint64_t identity,
                    ProposeFactory make_propose) {
  if (!make_propose) {
    make_propose = [](const Proposal& proposal, const Stream& stream) -> Propose {
      return std::bind_front(&Proposer::propose, Proposer(proposal, stream));
    };
  }
  return {
      .make_kernel =
          [&space, make_weight = std::move(make_weight), make_propose = std::move(make_propose)](
              const Proposal& proposal, const Stream& stream) {
            return std::make_unique<Metropolis>(space, proposal, stream, make_weight, make_propose);
          },
      .identity = identity};
}

}  // namespace scbd
