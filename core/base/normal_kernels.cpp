#include "base/normal_kernels.hpp"

#include <array>

#include "base/aligned.hpp"
#include "base/normal_quantile.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/normal_kernels.cpp"
#include <hwy/foreach_target.h>
// These follow foreach_target.h, which includes this file once for each target.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace scbd::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, kLanes>;
using Vec = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr size_t kWidth = hn::MaxLanes(kTag);

// With w = -log(4 u (1 - u)), the quantile over 2 u - 1 is smooth in w, so one formula with no
// branch serves all but 1 point in 6,000. This least-squares rational fit on 0 <= w <= 8 has a
// relative error of 5e-17, and positive terms that cannot cancel.
constexpr double kFittedUpTo = 8;
using Coefficients = std::array<double, 10>;
constexpr Coefficients kNumerator{
    1.2533141373155001,     0.4395703048086358,    0.11348229600445767,    0.02075592781578069,
    0.0028222473582850873,  0.0002929369240595972, 2.2572511321365545e-05, 1.2023876769023047e-06,
    3.8577558061804237e-08, 5.623177492407914e-10};
constexpr Coefficients kDenominator{1.0,
                                    0.08892697179506573,
                                    0.05423270818208416,
                                    0.003838725011092626,
                                    0.0009188823710924336,
                                    4.629018873476387e-05,
                                    4.910351568376482e-06,
                                    1.3380600350944827e-07,
                                    4.670073178996071e-09,
                                    1.1885998028600841e-11};

// Estrin's scheme.
HWY_INLINE Vec polynomial(Vec w, const Coefficients& c) {
  const Vec w2 = w * w;
  const Vec w4 = w2 * w2;
  const Vec terms01 = hn::MulAdd(w, hn::Set(kTag, c[1]), hn::Set(kTag, c[0]));
  const Vec terms23 = hn::MulAdd(w, hn::Set(kTag, c[3]), hn::Set(kTag, c[2]));
  const Vec terms45 = hn::MulAdd(w, hn::Set(kTag, c[5]), hn::Set(kTag, c[4]));
  const Vec terms67 = hn::MulAdd(w, hn::Set(kTag, c[7]), hn::Set(kTag, c[6]));
  const Vec terms89 = hn::MulAdd(w, hn::Set(kTag, c[9]), hn::Set(kTag, c[8]));
  const Vec upper = hn::MulAdd(w4, terms89, hn::MulAdd(w2, terms67, terms45));
  return hn::MulAdd(w4, upper, hn::MulAdd(w2, terms23, terms01));
}

HWY_NOINLINE void far_quantiles(double* values, const double* w, size_t count) {
  for (size_t i = 0; i < count; ++i) {
    if (w[i] > kFittedUpTo) {
      values[i] = normal_quantile(values[i]);
    }
  }
}

// Two short loops overlap more points in the processor than one long loop does.
void quantiles(double* values, size_t count) {
  constexpr size_t kTile = 64;
  HWY_ALIGN std::array<double, kTile> logs;  // NOLINT(*-member-init): written before it is read.
  const Vec one = hn::Set(kTag, 1);
  for (size_t first = 0; first < count; first += kTile) {
    double* const tile = values + first;
    const size_t size = std::min(kTile, count - first);
    for (size_t i = 0; i < size; i += kWidth) {
      const Vec u = hn::Load(kTag, tile + i);
      hn::Store(hn::Neg(hn::Log(kTag, hn::Set(kTag, 4) * u * (one - u))), kTag, &logs[i]);
    }
    for (size_t i = 0; i < size; i += kWidth) {
      const Vec u = hn::Load(kTag, tile + i);
      const Vec w = hn::Load(kTag, &logs[i]);
      const Vec z = (u + u - one) * polynomial(w, kNumerator) / polynomial(w, kDenominator);
      const auto far = w > hn::Set(kTag, kFittedUpTo);
      hn::Store(hn::IfThenElse(far, u, z), kTag, tile + i);
      if (HWY_UNLIKELY(!hn::AllFalse(kTag, far))) {
        far_quantiles(tile + i, &logs[i], kWidth);
      }
    }
  }
}

void widen(double* values, double* weights, size_t count, double s) {
  const Vec scale = hn::Set(kTag, s);
  const Vec decay = hn::Set(kTag, (1 - s * s) / 2);
  for (size_t i = 0; i < count; i += kWidth) {
    const Vec v = hn::Load(kTag, values + i);
    hn::Store(scale * v, kTag, values + i);
    const Vec weight = scale * hn::Load(kTag, weights + i);
    hn::Store(weight * hn::Exp(kTag, decay * v * v), kTag, weights + i);
  }
}

}  // namespace
}  // namespace scbd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd {

HWY_EXPORT(quantiles);
HWY_EXPORT(widen);

void normal_quantiles(double* values, size_t count) {
  HWY_DYNAMIC_DISPATCH(quantiles)(values, count);
}

void widen_normals(double* values, double* weights, size_t count, double s) {
  HWY_DYNAMIC_DISPATCH(widen)(values, weights, count, s);
}

}  // namespace scbd
#endif
