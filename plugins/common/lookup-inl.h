// Table look-ups in Highway kernels. Positions are whole numbers held in doubles, which every
// target can multiply and compare.
#if defined(SCBD_LOOKUP_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SCBD_LOOKUP_INL_H
#undef SCBD_LOOKUP_INL_H
#else
#define SCBD_LOOKUP_INL_H
#endif

#include "common/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {

HWY_INLINE Vec lookup(const double* table, Vec position) {
  const Vec rounder = splat(kRounder);
  const auto index = hn::BitCast(hn::RebindToSigned<Tag>(), (position + rounder) ^ rounder);
  return hn::GatherIndex(kTag, table, index);
}

// One of 0, ..., count - 1. For u < 1, the rounded product is below `count` too.
HWY_INLINE Vec pick(Vec u, Vec count) { return hn::Floor(u * count); }

}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
