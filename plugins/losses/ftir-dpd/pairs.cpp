#include "losses/ftir-dpd/pairs.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "losses/ftir-dpd/pairs.cpp"
#include <hwy/foreach_target.h>

#include "common/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

HWY_INLINE Vec splat_count(size_t count) { return splat(static_cast<double>(count)); }

// One of 0, ..., count - 1. For u < 1, the rounded product is below `count` too.
HWY_INLINE Vec pick(Vec u, Vec count) { return hn::Floor(u * count); }

HWY_INLINE void store_whole(Vec x, int32_t* place) {
  constexpr hn::Rebind<int32_t, Tag> kWholeTag;
  hn::StoreU(hn::DemoteTo(kWholeTag, x), kWholeTag, place);
}

// The distance of a pair, over gamma / 2.
HWY_INLINE Vec mahalanobis(Vec x, Vec y, Vec r) {
  const Vec innovation = hn::NegMulAdd(r, x, y);
  return hn::MulAdd(x, x, innovation * innovation / hn::NegMulAdd(r, r, splat(1)));
}

// Three short loops over a tile overlap more points in the processor than one long loop does.
void sample(const Pairs& pairs, const Scales& scales, const scbd_batch& batch, double* values) {
  constexpr size_t kTile = 64;
  // NOLINTBEGIN(*-member-init): written before they are read.
  std::array<int32_t, kTile> lags;
  std::array<int32_t, kTile> cells;
  HWY_ALIGN std::array<double, kTile> x;
  HWY_ALIGN std::array<double, kTile> y;
  HWY_ALIGN std::array<double, kTile> r;
  HWY_ALIGN std::array<double, kTile> heights;
  // NOLINTEND(*-member-init)
  const Vec channels = splat_count(pairs.channels);
  const Vec per_specimen = splat_count(pairs.per_specimen());
  const Vec specimens = splat_count(pairs.specimens());
  const Vec second_group = splat_count(pairs.group_starts[1]);
  const Vec third_group = splat_count(pairs.group_starts[2]);
  for (size_t first = 0; first < batch.count; first += kTile) {
    const size_t size = std::min<size_t>(kTile, batch.count - first);
    const double* const u = batch.inputs + first;
    double* const tile = values + first;
    for (size_t i = 0; i < size; i += kWidth) {
      // Counted from the longest lag, the lag with m pairs starts at pair m (m - 1) / 2.
      const Vec pair = per_specimen - pick(hn::Load(kTag, u + batch.stride + i), per_specimen);
      const Vec m = hn::Floor(hn::Sqrt(hn::MulSub(pair, splat(2), splat(1.75))) + splat(0.5));
      const Vec channel = pick(hn::Load(kTag, u + 2 * batch.stride + i), m);
      const Vec specimen = pick(hn::Load(kTag, u + i), specimens);
      store_whole(channels - m, &lags[i]);
      store_whole(hn::MulAdd(specimen, channels, channel), &cells[i]);
      hn::Store(specimen, kTag, tile + i);
    }
    // Scalar loads: where microcode guards the gather instructions, those are far slower.
    for (size_t i = 0; i < hwy::RoundUpTo(size, kWidth); ++i) {
      x[i] = pairs.differences[cells[i]];
      y[i] = pairs.differences[cells[i] + lags[i]];
      r[i] = pairs.correlations[lags[i]];
      heights[i] = pairs.heights[lags[i]];
    }
    for (size_t i = 0; i < size; i += kWidth) {
      const Vec specimen = hn::Load(kTag, tile + i);
      const Mask in_first = specimen < second_group;
      const Mask in_third = specimen >= third_group;
      const Vec precision = hn::IfThenElse(
          in_first, splat(scales[0].precision),
          hn::IfThenElse(in_third, splat(scales[2].precision), splat(scales[1].precision)));
      const Vec depth =
          hn::IfThenElse(in_first, splat(scales[0].depth),
                         hn::IfThenElse(in_third, splat(scales[2].depth), splat(scales[1].depth)));
      const Vec squared =
          mahalanobis(hn::Load(kTag, &x[i]), hn::Load(kTag, &y[i]), hn::Load(kTag, &r[i]));
      const Vec decay = exp_bounded(splat(-pairs.gamma / 2) * precision * squared);
      const Vec shape = splat(scales[1].ceiling / scales[1].depth) - decay;
      hn::Store(hn::Load(kTag, &heights[i]) * depth * shape, kTag, tile + i);
    }
  }
}

void score_lag(const Pairs& pairs, const GroupScale& scale, size_t specimen, size_t lag,
               double* scores) {
  const double* const row = &pairs.differences[specimen * pairs.channels];
  const Vec r = splat(pairs.correlations[lag]);
  const Vec rate = splat(-pairs.gamma / 2 * scale.precision);
  const Vec depth = splat(pairs.heights[lag] * scale.depth);
  const Vec ceiling = splat(pairs.heights[lag] * scale.ceiling);
  for (size_t j = 0; j < pairs.channels - lag; j += kWidth) {
    const Vec squared = mahalanobis(hn::LoadU(kTag, row + j), hn::LoadU(kTag, row + j + lag), r);
    hn::StoreU(hn::NegMulAdd(depth, exp_bounded(rate * squared), ceiling), kTag, scores + j);
  }
}

std::pair<double, double> range(const double* x, size_t count) {
  Vec least = splat(x[0]);
  Vec most = least;
  for (size_t i = 0; i < count; i += kWidth) {
    const Mask used = hn::FirstN(kTag, std::min(count - i, kWidth));
    const Vec values = hn::IfThenElse(used, hn::LoadU(kTag, x + i), splat(x[0]));
    least = hn::Min(least, values);
    most = hn::Max(most, values);
  }
  return {hn::GetLane(hn::MinOfLanes(kTag, least)), hn::GetLane(hn::MaxOfLanes(kTag, most))};
}

double sum_exp(const double* x, size_t count, double t, double top) {
  Vec total = splat(0);
  for (size_t i = 0; i < count; i += kWidth) {
    const Vec term = exp_bounded(hn::MulSub(splat(t), hn::LoadU(kTag, x + i), splat(top)));
    total = total + hn::IfThenElseZero(hn::FirstN(kTag, std::min(count - i, kWidth)), term);
  }
  return sum(total);
}

}  // namespace
}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(sample);
HWY_EXPORT(score_lag);
HWY_EXPORT(range);
HWY_EXPORT(sum_exp);

void sampled_scores(const Pairs& pairs, const Scales& scales, const scbd_batch& batch,
                    double* values) {
  HWY_DYNAMIC_DISPATCH(sample)(pairs, scales, batch, values);
}

void scores_at_lag(const Pairs& pairs, const GroupScale& scale, size_t specimen, size_t lag,
                   double* scores) {
  HWY_DYNAMIC_DISPATCH(score_lag)(pairs, scale, specimen, lag, scores);
}

std::pair<double, double> score_range(const double* x, size_t count) {
  return HWY_DYNAMIC_DISPATCH(range)(x, count);
}

double log_sum_exp(const double* x, size_t count, double t, double top) {
  return top + std::log(HWY_DYNAMIC_DISPATCH(sum_exp)(x, count, t, top));
}

}  // namespace scbd::plugins
#endif
