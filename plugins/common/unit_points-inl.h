// For the Highway kernels of rules, which compute points as 64-bit binary fractions.
#if defined(SCBD_UNIT_POINTS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SCBD_UNIT_POINTS_INL_H
#undef SCBD_UNIT_POINTS_INL_H
#else
#define SCBD_UNIT_POINTS_INL_H
#endif

#include "common/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {

using Words = hn::Vec<decltype(kBitsTag)>;

HWY_INLINE Words splat_word(uint64_t word) { return hn::Set(kBitsTag, word); }

// Writes scbd_uniform of each lane, but to no more than `room` places. Lanes past the end of a
// block may spill into the next one's places, so fill a row's blocks in order.
HWY_INLINE void store_uniforms(Words fractions, double* place, size_t room) {
  const Vec one_to_two = hn::BitCast(kTag, hn::ShiftRight<12>(fractions)) | splat(1);
  const Vec uniforms = one_to_two - splat(1 - 0x1p-53);
  if (HWY_LIKELY(room >= kWidth)) {
    hn::StoreU(uniforms, kTag, place);
  } else {
#if HWY_TARGET <= HWY_AVX3
    hn::BlendedStore(uniforms, hn::FirstN(kTag, room), kTag, place);
#else  // Here a masked store may touch the places that it leaves out.
    std::array<double, kWidth> lanes{};
    hn::StoreU(uniforms, kTag, lanes.data());
    for (size_t i = 0; i < room; ++i) {
      place[i] = lanes[i];
    }
#endif
  }
}

}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
