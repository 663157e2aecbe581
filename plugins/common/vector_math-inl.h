// Elementary functions on vectors of doubles, for Highway kernels with run-time dispatch:
//
//   #undef HWY_TARGET_INCLUDE
//   #define HWY_TARGET_INCLUDE "losses/my-loss/kernel.cpp"
//   #include <hwy/foreach_target.h>
//   #include "common/vector_math-inl.h"
//   HWY_BEFORE_NAMESPACE();
//   namespace scbd::plugins::HWY_NAMESPACE { ... exp(hn::Load(kTag, x)) ... }
//
// Each is right to a few units in the last place, passes NaN on, and treats every lane on its own.
// Highway's exp and log are not used: they turn NaN into a number, and take more instructions.
#if defined(SCBD_VECTOR_MATH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SCBD_VECTOR_MATH_INL_H
#undef SCBD_VECTOR_MATH_INL_H
#else
#define SCBD_VECTOR_MATH_INL_H
#endif

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>
#include <scbd/model.h>

#include <array>
#include <cmath>
#include <limits>
#include <numbers>

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<double, SCBD_LANES>;
using Vec = hn::Vec<Tag>;
using Mask = hn::Mask<Tag>;
inline constexpr Tag kTag;
inline constexpr hn::RebindToUnsigned<Tag> kBitsTag;
inline constexpr size_t kWidth = hn::MaxLanes(Tag());
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Simulators cap an exponent here, near 1e100, so that an output and its square stay finite.
inline constexpr double kLargestExponent = 230;

// Adding this rounds to an integer, which the low bits of the sum then hold.
inline constexpr double kRounder = 0x1.8p52;

HWY_INLINE Vec splat(double x) { return hn::Set(kTag, x); }
HWY_INLINE double sum(Vec x) { return hn::GetLane(hn::SumOfLanes(kTag, x)); }

// c[First] + c[First + 1] x + ... with `Count` terms, by Estrin's scheme for its short latency.
template <size_t First, size_t Count, size_t N>
HWY_INLINE Vec polynomial_part(Vec x, const std::array<double, N>& c) {
  if constexpr (Count == 1) {
    return splat(c[First]);
  } else {
    constexpr size_t kLow = Count > 8 ? 8 : Count > 4 ? 4 : Count > 2 ? 2 : 1;
    static_assert(Count <= 2 * kLow);
    Vec power = x;
    power = kLow > 1 ? power * power : power;
    power = kLow > 2 ? power * power : power;
    power = kLow > 4 ? power * power : power;
    return hn::MulAdd(power, polynomial_part<First + kLow, Count - kLow>(x, c),
                      polynomial_part<First, kLow>(x, c));
  }
}

template <size_t N>
HWY_INLINE Vec polynomial(Vec x, const std::array<double, N>& coefficients) {
  return polynomial_part<0, N>(x, coefficients);
}

// `result`, but with scalar(x) in the lanes of `rare`.
HWY_NOINLINE inline Vec patch_lanes(Mask rare, Vec x, Vec result, double (*scalar)(double)) {
  std::array<double, kWidth> lanes{};
  hn::StoreU(x, kTag, lanes.data());
  for (double& lane : lanes) {
    lane = scalar(lane);
  }
  return hn::IfThenElse(rare, hn::LoadU(kTag, lanes.data()), result);
}

// For x <= 709, such as a kernel's exponent. Exactly 0 below -708, so never subnormal.
HWY_INLINE Vec exp_bounded(Vec x) {
  // A Chebyshev fit of (e^r - 1 - r) / r^2 on |r| <= log(2) / 2.
  static constexpr std::array kSeries{0.5000000000000001,     0.16666666666666669,
                                      0.04166666666662413,    0.008333333333330062,
                                      0.0013888888917213717,  0.00019841269863053618,
                                      2.4801521295954376e-05, 2.7557268459997064e-06,
                                      2.7620088445409746e-07, 2.510038549551032e-08};
  const Vec biased_rounder = splat(kRounder + 1023);
  const Vec rounded = hn::MulAdd(x, splat(std::numbers::log2e), biased_rounder);
  const Vec n = rounded - biased_rounder;
  const Vec coarse = hn::NegMulAdd(n, splat(6.93147180369123816490e-01), x);
  const Vec r = hn::NegMulAdd(n, splat(1.90821492927058770002e-10), coarse);
  const Vec two_to_n = hn::BitCast(kTag, hn::ShiftLeft<52>(hn::BitCast(kBitsTag, rounded)));
  const Vec excess = hn::MulAdd(r * r, polynomial(r, kSeries), r);
  return hn::IfThenZeroElse(x < splat(-708), hn::MulAdd(two_to_n, excess, two_to_n));
}

// For any x. Exactly 0 below -708, and infinite above 709.
HWY_INLINE Vec exp(Vec x) {
  return hn::IfThenElse(x > splat(709), splat(kInfinity), exp_bounded(x));
}

// Only for finite x >= 2^-1022, such as a uniform input: this one does not pass NaN on.
HWY_INLINE Vec log_positive(Vec x) {
  // A Chebyshev fit of (2 atanh(s) / s - 2) / s^2 in s^2, for s = (m - 1) / (m + 1).
  static constexpr std::array kSeries{0.666666666666667,   0.39999999999899444, 0.2857142862600327,
                                      0.22222211130259878, 0.18182889455674947, 0.15331710618210773,
                                      0.14616585424888623};
  // x = 2^n m, with m between the square roots of 1/2 and 2.
  const auto root_half = hn::Set(kBitsTag, 0x3FE6A09E667F3BCDULL);
  const auto shifted = hn::BitCast(kBitsTag, x) + (hn::BitCast(kBitsTag, splat(1)) - root_half);
  const Vec m = hn::BitCast(kTag, (shifted & hn::Set(kBitsTag, (1ULL << 52) - 1)) + root_half);
  const Vec n =
      (hn::BitCast(kTag, hn::ShiftRight<52>(shifted)) | splat(kRounder)) - splat(kRounder + 1023);
  const Vec s = (m - splat(1)) / (m + splat(1));
  const Vec square = s * s;
  return hn::MulAdd(s * square, polynomial(square, kSeries),
                    hn::MulAdd(n, splat(std::numbers::ln2), s + s));
}

// For any x.
HWY_INLINE Vec log(Vec x) {
  const Mask usual = hn::And(x >= splat(std::numeric_limits<double>::min()), x < splat(kInfinity));
  const Vec result = log_positive(x);
  return HWY_LIKELY(hn::AllTrue(kTag, usual))
             ? result
             : patch_lanes(hn::Not(usual), x, result, [](double v) { return std::log(v); });
}

// For x > 0, or x = 0 with y > 0. The relative error grows like |y log x| units.
HWY_INLINE Vec pow(Vec x, Vec y) { return exp(y * log(x)); }

// With an absolute, not a relative, error of a few units near 0.
HWY_INLINE Vec tanh(Vec x) {
  const Vec decay = exp_bounded(splat(-2) * hn::Abs(x));
  return hn::CopySign((splat(1) - decay) / (splat(1) + decay), x);
}

// Highway's reduction of an angle holds up to here.
HWY_INLINE Mask is_wide_angle(Vec x) { return hn::Not(hn::Abs(x) <= splat(39000)); }

HWY_INLINE Vec cos(Vec x) {
  const Mask wide = is_wide_angle(x);
  const Vec result = hn::Cos(kTag, hn::IfThenZeroElse(wide, x));
  return HWY_LIKELY(hn::AllFalse(kTag, wide))
             ? result
             : patch_lanes(wide, x, result, [](double v) { return std::cos(v); });
}

HWY_INLINE Vec sin(Vec x) {
  const Mask wide = is_wide_angle(x);
  const Vec result = hn::Sin(kTag, hn::IfThenZeroElse(wide, x));
  return HWY_LIKELY(hn::AllFalse(kTag, wide))
             ? result
             : patch_lanes(wide, x, result, [](double v) { return std::sin(v); });
}

}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
