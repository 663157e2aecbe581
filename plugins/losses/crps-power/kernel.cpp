#include "losses/crps-power/kernel.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "losses/crps-power/kernel.cpp"
#include <hwy/foreach_target.h>

#include "common/lookup-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

void distances(const SortedSample& sample, double power, double offset, const scbd_batch& batch,
               double* values) {
  // A tile's binary searches advance together, so that their loads overlap.
  constexpr size_t kTile = 64;
  HWY_ALIGN std::array<double, kTile> below;  // NOLINT(*-member-init): written before it is read.
  const Vec slope_step = splat(2 / static_cast<double>(sample.intercepts.size() - 1));
  for (size_t first = 0; first < batch.count; first += kTile) {
    const size_t size = std::min<size_t>(kTile, batch.count - first);
    double* const tile = values + first;
    for (size_t i = 0; i < size; i += kWidth) {
      const Vec u = hn::Load(kTag, batch.inputs + first + i);
      hn::Store(exp_bounded(splat(power) * log_positive(u)), kTag, tile + i);
      hn::Store(splat(0), kTag, &below[i]);
    }
    for (size_t step = sample.values.size() / 2; step > 0; step /= 2) {
      const Vec advance = splat(static_cast<double>(step));
      for (size_t i = 0; i < size; i += kWidth) {
        const Vec count = hn::Load(kTag, &below[i]);
        const Mask passed = lookup(&sample.values[step - 1], count) < hn::Load(kTag, tile + i);
        hn::Store(count + hn::IfThenElseZero(passed, advance), kTag, &below[i]);
      }
    }
    for (size_t i = 0; i < size; i += kWidth) {
      const Vec count = hn::Load(kTag, &below[i]);
      const Vec slope = hn::MulSub(count, slope_step, splat(1));
      const Vec intercept = lookup(sample.intercepts.data(), count) + splat(offset);
      hn::Store(hn::MulAdd(slope, hn::Load(kTag, tile + i), intercept), kTag, tile + i);
    }
  }
}

}  // namespace
}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(distances);

void power_distances(const SortedSample& sample, double power, double offset,
                     const scbd_batch& batch, double* values) {
  HWY_DYNAMIC_DISPATCH(distances)(sample, power, offset, batch, values);
}

}  // namespace scbd::plugins
#endif
