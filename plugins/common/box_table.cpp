#include "common/box_table.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/box_table.cpp"
#include <hwy/foreach_target.h>

#include "common/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

constexpr size_t kTile = 128;

// Below, starts[lane] is where the polynomial of a lane starts in the table.

#if HWY_TARGET == HWY_SCALAR

HWY_INLINE Vec two_terms(const double* table, const uint64_t* starts, Vec t) {
  return hn::MulAdd(splat(table[starts[0] + 1]), t, splat(table[starts[0]]));
}

#else

// Two adjacent numbers from each of the lanes `Lane`, `Lane` + 2, and so on.
template <size_t Lane, class Part>
HWY_INLINE hn::Vec<Part> load_pairs(Part part, const double* table, const uint64_t* starts) {
  constexpr size_t kLanes = hn::MaxLanes(Part());
  if constexpr (kLanes == 2) {
    return hn::Load(part, table + starts[Lane]);
  } else {
    const hn::Half<Part> half;
    return hn::Combine(part, load_pairs<Lane + kLanes / 2>(half, table, starts),
                       load_pairs<Lane>(half, table, starts));
  }
}

// c0 + c1 t. Loads and a transposition beat gathers, which many processors run in microcode.
HWY_INLINE Vec two_terms(const double* table, const uint64_t* starts, Vec t) {
  const Vec even = load_pairs<0>(kTag, table, starts);
  const Vec odd = load_pairs<1>(kTag, table, starts);
  return hn::MulAdd(hn::InterleaveUpper(kTag, even, odd), t, hn::InterleaveLower(kTag, even, odd));
}

#endif

// Two passes, since a scalar load must wait for a wide store that has only just been issued.
void evaluate_tile(const BoxTable& boxes, const double* x, size_t count, double* values) {
  static_assert(sizeof(BoxPolynomial) == sizeof(double) << 3);
  const Vec origin = splat(boxes.origin);
  const Vec scale = splat(boxes.scale);
  const Vec first = splat(boxes.first);
  const Vec last = splat(boxes.last());
  const auto first_bits = hn::BitCast(kBitsTag, first + splat(kRounder));
  HWY_ALIGN std::array<uint64_t, kTile> starts;  // NOLINT(*-member-init): written before read.
  for (size_t i = 0; i < count; i += kWidth) {
    const Vec point = hn::Load(kTag, x + i);
    const Vec free = (point - origin) * scale;
    const Vec u = hn::Min(hn::IfThenElse(free > first, free, first), last);  // Never NaN.
    const Vec rounded = u + splat(kRounder);
    hn::Store(hn::ShiftLeft<3>(hn::BitCast(kBitsTag, rounded) - first_bits), kBitsTag, &starts[i]);
    hn::Store(hn::MulAdd(point, hn::Zero(kTag), u - (rounded - splat(kRounder))), kTag, values + i);
  }
  const double* table = boxes.polynomials.front().coefficients.data();
  for (size_t i = 0; i < count; i += kWidth) {
    const Vec t = hn::Load(kTag, values + i);
    const Vec square = t * t;
    Vec value = two_terms(table + 6, &starts[i], t);
    value = hn::MulAdd(value, square, two_terms(table + 4, &starts[i], t));
    value = hn::MulAdd(value, square, two_terms(table + 2, &starts[i], t));
    hn::Store(hn::MulAdd(value, square, two_terms(table, &starts[i], t)), kTag, values + i);
  }
}

void evaluate_boxes(const BoxTable& boxes, const double* x, size_t count, double* values) {
  for (size_t first = 0; first < count; first += kTile) {
    evaluate_tile(boxes, x + first, HWY_MIN(kTile, count - first), values + first);
  }
}

}  // namespace
}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(evaluate_boxes);

void BoxTable::evaluate(const double* x, size_t count, double* values) const {
  HWY_DYNAMIC_DISPATCH(evaluate_boxes)(*this, x, count, values);
}

}  // namespace scbd::plugins
#endif
