#include "common/gandk.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/gandk.cpp"
#include <hwy/foreach_target.h>

#include "common/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

// Short loops overlap more points in the processor than one long loop does.
void quantiles(const double* theta, const double* inputs, size_t count, double* x) {
  const Vec location = splat(theta[0]);
  const Vec scale = splat(theta[1]);
  const Vec half_g = splat(theta[2] / 2);
  const Vec k = splat(theta[3]);
  for (size_t i = 0; i < count; i += kWidth) {
    const Vec z = hn::Load(kTag, inputs + i);
    hn::Store(k * log_positive(hn::MulAdd(z, z, splat(1))), kTag, x + i);
  }
  for (size_t i = 0; i < count; i += kWidth) {
    const Vec power = exp_bounded(hn::Min(hn::Load(kTag, x + i), splat(kLargestExponent)));
    hn::Store(scale * hn::Load(kTag, inputs + i) * power, kTag, x + i);
  }
  for (size_t i = 0; i < count; i += kWidth) {
    const Vec skew = hn::MulAdd(splat(0.8), tanh(half_g * hn::Load(kTag, inputs + i)), splat(1));
    hn::Store(hn::MulAdd(hn::Load(kTag, x + i), skew, location), kTag, x + i);
  }
}

}  // namespace
}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(quantiles);

void gandk_quantiles(const double* theta, const double* z, size_t count, double* x) {
  HWY_DYNAMIC_DISPATCH(quantiles)(theta, z, count, x);
}

}  // namespace scbd::plugins
#endif
