#include "likelihood/outlier_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "likelihood/outlier_kernels.cpp"
#include <hwy/foreach_target.h>
// These follow foreach_target.h, which includes this file once for each target.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace scbd::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<float, 16> kFloats;
constexpr hn::CappedTag<double, 8> kDoubles;

void write_ratios(const double* logs, const double* log_floors, size_t count, float* ratios) {
  const hn::Rebind<float, decltype(kDoubles)> narrowed;
  for (size_t i = 0; i < count; i += hn::Lanes(kDoubles)) {
    const auto gap = hn::LoadU(kDoubles, logs + i) - hn::LoadU(kDoubles, log_floors + i);
    hn::StoreU(
        hn::DemoteTo(narrowed, hn::Clamp(gap, hn::Set(kDoubles, -60), hn::Set(kDoubles, 85))),
        narrowed, ratios + i);
  }
  for (size_t i = 0; i < count; i += hn::Lanes(kFloats)) {
    hn::StoreU(hn::Exp(kFloats, hn::LoadU(kFloats, ratios + i)), kFloats, ratios + i);
  }
}

void multiply_by_logistic(const float* values, const float* is_number, float centre, float rate,
                          size_t count, float* ratios) {
  const auto one = hn::Set(kFloats, 1);
  for (size_t i = 0; i < count; i += hn::Lanes(kFloats)) {
    const auto distance =
        hn::Abs(hn::LoadU(kFloats, values + i) - hn::Set(kFloats, centre)) * hn::Set(kFloats, rate);
    const auto tail = hn::Exp(kFloats, hn::Neg(hn::Min(distance, hn::Set(kFloats, 40))));
    const auto density = hn::Set(kFloats, rate) * tail / ((one + tail) * (one + tail));
    const auto before = hn::LoadU(kFloats, ratios + i);
    // Zero in place of the subnormal numbers, which are slow.
    const auto after = hn::IfThenElseZero(before > hn::Set(kFloats, 1e-15F), before) * density;
    hn::StoreU(hn::IfThenElse(hn::LoadU(kFloats, is_number + i) == one, after, before), kFloats,
               ratios + i);
  }
}

double sum_of_log_mixtures(std::span<const WeightedRatios> parts, size_t count) {
  constexpr size_t kRowsInSinglePrecision = 256;
  double total = 0;
  for (size_t first = 0; first < count; first += kRowsInSinglePrecision) {
    auto sums = hn::Zero(kFloats);
    for (size_t i = first; i < HWY_MIN(count, first + kRowsInSinglePrecision);
         i += hn::Lanes(kFloats)) {
      auto mixture = hn::Set(kFloats, 1);
      for (const WeightedRatios& part : parts) {
        mixture =
            hn::MulAdd(hn::LoadU(kFloats, part.ratios + i), hn::Set(kFloats, part.weight), mixture);
      }
      sums = sums + hn::Log(kFloats, mixture);
    }
    total += hn::GetLane(hn::SumOfLanes(kFloats, sums));
  }
  return total;
}

}  // namespace
}  // namespace scbd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd {

HWY_EXPORT(write_ratios);
HWY_EXPORT(multiply_by_logistic);
HWY_EXPORT(sum_of_log_mixtures);

void write_ratios(const double* logs, const double* log_floors, size_t count, float* ratios) {
  HWY_DYNAMIC_DISPATCH(write_ratios)(logs, log_floors, count, ratios);
}

void multiply_by_logistic(const float* values, const float* is_number, float centre, float rate,
                          size_t count, float* ratios) {
  HWY_DYNAMIC_DISPATCH(multiply_by_logistic)(values, is_number, centre, rate, count, ratios);
}

double sum_of_log_mixtures(std::span<const WeightedRatios> parts, size_t count) {
  return HWY_DYNAMIC_DISPATCH(sum_of_log_mixtures)(parts, count);
}

}  // namespace scbd
#endif
