#include "simulators/lotka-volterra/gillespie.hpp"

#include "common/derived_seed.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simulators/lotka-volterra/gillespie.cpp"
#include <hwy/foreach_target.h>

#include "common/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

using Bits = hn::Vec<decltype(kBitsTag)>;

// One xoroshiro128+ stream a lane (Blackman and Vigna): it needs no 64-bit product, which AVX2
// lacks. Every interval of time has new streams, because a lane goes on drawing while it waits for
// its neighbours, and its path must not depend on them.
class Streams {
 public:
  HWY_INLINE Streams(const uint64_t* seeds, size_t count, size_t interval)
      : first_(words(seeds, count, 2 * interval)), second_(words(seeds, count, 2 * interval + 1)) {}

  // Strictly inside (0, 1).
  HWY_INLINE Vec uniform() {
    const Bits word = first_ + second_;
    const Bits mixed = first_ ^ second_;
    first_ = hn::RotateRight<40>(first_) ^ mixed ^ hn::ShiftLeft<16>(mixed);
    second_ = hn::RotateRight<27>(mixed);
    return (hn::BitCast(kTag, hn::ShiftRight<12>(word)) | splat(1)) - splat(1 - 0x1p-53);
  }

 private:
  static HWY_INLINE Bits words(const uint64_t* seeds, size_t count, size_t index) {
    std::array<uint64_t, kWidth> lanes{};
    for (size_t lane = 0; lane < count; ++lane) {
      lanes[lane] = derived_seed(seeds[lane], index);
    }
    return hn::LoadU(kBitsTag, lanes.data());
  }

  Bits first_;
  Bits second_;
};

// One path a lane.
struct Paths {
  Vec prey;
  Vec predators;
  Vec events_left;
};

// The event that falls past the end is dropped, which is exact since waiting times have no memory.
HWY_INLINE void advance(Paths& paths, const double* theta, double duration, Streams streams) {
  const Vec zero = hn::Zero(kTag);
  const Vec one = splat(1);
  Vec time_left = splat(duration);
  for (;;) {
    const Vec births = splat(theta[0]) * paths.prey;
    const Vec prey_events = hn::MulAdd(splat(theta[1]) * paths.prey, paths.predators, births);
    const Vec all_events = hn::MulAdd(splat(theta[2]), paths.predators, prey_events);
    time_left = time_left + log_positive(streams.uniform()) / all_events;
    const Vec choice = streams.uniform() * all_events;
    const Mask running = hn::And(time_left > zero, paths.events_left > zero);
    if (hn::AllFalse(kTag, running)) {
      return;
    }
    const Vec event = hn::IfThenElseZero(running, one);
    const Vec birth = hn::IfThenElseZero(choice < births, event);
    const Vec death = hn::IfThenZeroElse(choice < prey_events, event);
    const Vec predation = event - birth - death;
    paths.prey = paths.prey + birth - predation;
    paths.predators = paths.predators + predation - death;
    paths.events_left = paths.events_left - event;
  }
}

void populations(const Experiment& experiment, const scbd_batch& batch, double* outputs) {
  for (size_t i = 0; i < batch.count; i += kWidth) {
    const size_t count = HWY_MIN(kWidth, batch.count - i);
    Paths paths{splat(experiment.prey), splat(experiment.predators),
                hn::IfThenElseZero(hn::FirstN(kTag, count), splat(experiment.max_events))};
    double now = 0;
    for (size_t j = 0; j < experiment.times.size(); ++j) {
      advance(paths, batch.theta, experiment.times[j] - now, Streams(batch.seeds + i, count, j));
      now = experiment.times[j];
      hn::Store(paths.prey, kTag, outputs + 2 * j * batch.stride + i);
      hn::Store(paths.predators, kTag, outputs + (2 * j + 1) * batch.stride + i);
    }
  }
}

}  // namespace
}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(populations);

void simulate_populations(const Experiment& experiment, const scbd_batch& batch, double* outputs) {
  HWY_DYNAMIC_DISPATCH(populations)(experiment, batch, outputs);
}

}  // namespace scbd::plugins
#endif
