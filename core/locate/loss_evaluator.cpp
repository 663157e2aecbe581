#include "locate/loss_evaluator.hpp"

#include "base/errors.hpp"
#include "weight/weight.hpp"

namespace scbd {

LossEvaluator::LossEvaluator(const Target& target, const BlockPlan& plan, size_t blocks,
                             const Stream& stream, Cost& cost, const Executor& executor)
    : target_(target),
      stream_(stream),
      executor_(executor),
      session_(target.loss.open(cost)),
      estimator_(target, plan, blocks),
      estimates_(blocks) {}

bool LossEvaluator::estimate_blocks(const Vector& theta) {
  return estimator_.estimate(session_, theta, stream_, 0, estimates_);
}

LossEstimate LossEvaluator::at(const Vector& position) {
  executor_.check_cancelled();
  Vector state(position.size());
  LossEstimate estimate{.log_prior = target_.space->constrain(position, state)};
  if (!std::isfinite(estimate.log_prior)) return estimate;
  const Vector theta = target_.space->theta(state);
  try {
    if (!estimate_blocks(theta)) return estimate;
  } catch (const NotFinite& error) {
    try {
      estimate_blocks(theta);
    } catch (const NotFinite&) {
      estimate.nan_message = std::isnan(error.value) ? error.what() : "";
      return estimate;
    }
    throw;  // It came and went on the same input, so it was no overflow.
  }
  const BlockMoments moments = block_moments(estimates_);
  if (std::isfinite(moments.mean) && std::isfinite(moments.variance)) {
    estimate.loss = moments.mean;
    estimate.block_sd = std::sqrt(moments.variance);
    estimate.standard_error = estimate.block_sd / std::sqrt(static_cast<double>(estimates_.size()));
  }
  return estimate;
}

}  // namespace scbd
