#include "losses/crps-power/kernel.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "losses/crps-power/kernel.cpp"
#include <hwy/foreach_target.h>

#include "common/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

void distances(const SortedSample& sample, double power, double offset, const scbd_batch& batch,
               double* values) {
  for (size_t i = 0; i < batch.count; i += kWidth) {
    const Vec u = hn::Load(kTag, batch.inputs + i);
    hn::Store(exp_bounded(splat(power) * log_positive(u)), kTag, values + i);
  }
  const double slope_step = 2 / static_cast<double>(sample.intercepts.size() - 1);
  for (double* x = values; x < values + batch.count; x += kWidth) {
    // The lanes' binary searches advance together, so that their loads overlap.
    std::array<int64_t, kWidth> below{};
    for (auto step = std::ssize(sample.values) / 2; step > 0; step /= 2) {
      const double* const probes = &sample.values[step - 1];
      HWY_UNROLL(8)
      for (size_t lane = 0; lane < kWidth; ++lane) {
        below[lane] += step * static_cast<int64_t>(probes[below[lane]] < x[lane]);
      }
    }
    for (size_t lane = 0; lane < kWidth; ++lane) {
      const double slope = static_cast<double>(below[lane]) * slope_step - 1;
      x[lane] = slope * x[lane] + sample.intercepts[below[lane]] + offset;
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
