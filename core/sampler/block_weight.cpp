#include "sampler/block_weight.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sampler/metropolis.hpp"
#include "weight/block_estimator.hpp"
#include "weight/weight.hpp"

namespace scbd {
namespace {

// Inputs are drawn this far ahead, to fill vectors when a weight has few points.
constexpr size_t kPointsAhead = 384;

SignedLog penalised_weight(const BlockMoments& moments, size_t block_count, double beta) {
  const double tau2 = beta * beta * moments.variance / static_cast<double>(block_count);
  return std::isfinite(tau2) ? SignedLog{1, -beta * moments.mean - tau2 / 2} : SignedLog{};
}

struct WeightPlan {
  Target target;
  BlockPlan blocks;
  size_t block_count;
  size_t refresh;
  bool penalised = false;

  [[nodiscard]] bool correlated() const { return refresh < block_count; }
  [[nodiscard]] size_t blocks_ahead() const {
    const size_t weights = correlated() ? 1 : kPointsAhead / (block_count * blocks.points);
    return std::max<size_t>(1, weights) * block_count;
  }
};

// Iteration t owns the block addresses from t K.
class BlockWeight final : public RandomWeight {
 public:
  BlockWeight(std::shared_ptr<const WeightPlan> plan, const Stream& stream)
      : plan_(std::move(plan)),
        block_stream_(stream.child(0)),
        slot_stream_(stream.child(1)),
        estimator_(plan_->target, plan_->blocks, plan_->blocks_ahead()),
        estimates_(plan_->block_count),
        addresses_(plan_->block_count),
        slots_(plan_->block_count) {}

  SignedLog draw(LossSession& session, LossSession::Theta theta, uint64_t iteration,
                 Vector& memory) override {
    const Target& target = plan_->target;
    const uint64_t first = iteration * plan_->block_count;
    if (plan_->correlated()) {
      refresh_addresses(first, memory);
    }
    if (!(plan_->correlated()
              ? estimator_.estimate(session, theta, block_stream_, addresses_, estimates_)
              : estimator_.estimate(session, theta, block_stream_, first, estimates_))) {
      ++session.cost().impossible;
      return {};
    }
    const BlockMoments moments = block_moments(estimates_);
    if (plan_->penalised) return penalised_weight(moments, plan_->block_count, target.beta);
    return signed_weight(moments, plan_->block_count, target.beta, target.corrected);
  }

  void spread_over(Executor& executor) override { estimator_.spread_over(executor); }

 private:
  // Redraws a uniformly chosen subset of the blocks. That is reversible for the law of xi, so
  // the acceptance ratio and the target stay as they are.
  void refresh_addresses(uint64_t first, Vector& memory) {
    const size_t count = plan_->block_count;
    const size_t redrawn = memory.empty() ? count : plan_->refresh;
    memory.resize(count);
    std::iota(slots_.begin(), slots_.end(), 0);
    for (size_t i = 0; i < redrawn; ++i) {
      std::swap(slots_[i], slots_[i + slot_stream_.word(first + i) % (count - i)]);
      memory[slots_[i]] = static_cast<double>(first + i);
    }
    std::ranges::transform(memory, addresses_.begin(),
                           [](double address) { return static_cast<uint64_t>(address); });
  }

  std::shared_ptr<const WeightPlan> plan_;
  Stream block_stream_;
  Stream slot_stream_;
  BlockEstimator estimator_;
  Vector estimates_;
  std::vector<uint64_t> addresses_;
  std::vector<size_t> slots_;
};

Dynamics dynamics_of(WeightPlan weight_plan) {
  const auto plan = std::make_shared<const WeightPlan>(std::move(weight_plan));
  const Candidate candidate{plan->blocks.design, plan->block_count};
  Dynamics dynamics = metropolis(
      *plan->target.space,
      [plan](const Stream& stream) { return std::make_unique<BlockWeight>(plan, stream); },
      plan->target.fingerprint(describe(candidate))
          .integer(plan->refresh)
          .integer(plan->penalised ? 1 : 0)
          .value());
  dynamics.pieces =
      candidate.blocks.estimator == Estimator::kCross ? plan->block_count : candidate.budget();
  dynamics.calls_per_step = static_cast<double>(
      plan->block_count * block_cost(plan->target.loss.info(), candidate.blocks).simulator_calls);
  return dynamics;
}

}  // namespace

Dynamics block_dynamics(const Target& target, const Candidate& candidate,
                        std::optional<size_t> refresh) {
  const size_t count = candidate.block_count;
  return dynamics_of({target, BlockPlan(target, candidate.blocks), count, refresh.value_or(count)});
}

Dynamics pilot_dynamics(const Target& target, const Candidate& candidate) {
  const size_t count = candidate.block_count;
  return dynamics_of({target, BlockPlan(target, candidate.blocks), count, count, true});
}

}  // namespace scbd
