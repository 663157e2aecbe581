#include "locate/surveyor.hpp"

#include "base/errors.hpp"
#include "weight/weight.hpp"

namespace scbd {

Surveyor::Surveyor(const Target& target, const BlockPlan& plan, size_t blocks, const Stream& stream,
                   Cost& cost, const Executor& executor)
    : target_(target),
      stream_(stream),
      executor_(executor),
      session_(target.loss.open(cost)),
      estimator_(target, plan, blocks),
      estimates_(blocks) {}

bool Surveyor::estimate(const Vector& theta) {
  return estimator_.estimate(session_, theta, stream_, 0, estimates_);
}

Reading Surveyor::read(const Vector& position) {
  executor_.check_cancelled();
  Vector state(position.size());
  Reading reading{.log_prior = target_.space->constrain(position, state)};
  if (!std::isfinite(reading.log_prior)) return reading;
  const Vector theta = target_.space->theta(state);
  try {
    if (!estimate(theta)) return reading;
  } catch (const NotFinite& error) {
    try {
      estimate(theta);
    } catch (const NotFinite&) {
      reading.fault = std::isnan(error.value) ? error.what() : "";
      return reading;
    }
    throw;  // It came and went on the same input, so it was no overflow.
  }
  const BlockMoments moments = block_moments(estimates_);
  if (std::isfinite(moments.mean) && std::isfinite(moments.variance)) {
    reading.loss = moments.mean;
    reading.block_sd = std::sqrt(moments.variance);
    reading.standard_error = reading.block_sd / std::sqrt(static_cast<double>(estimates_.size()));
  }
  return reading;
}

}  // namespace scbd
