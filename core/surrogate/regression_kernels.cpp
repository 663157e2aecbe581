#include "surrogate/regression_kernels.hpp"

#include "base/aligned.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "surrogate/regression_kernels.cpp"
#include <hwy/foreach_target.h>
// These follow foreach_target.h, which includes this file once for each target.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace scbd::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<double, kLanes / 2> kHalf;
constexpr size_t kHalfWidth = hn::MaxLanes(kHalf);

// Two vectors of rows by `Columns` columns, summed in registers.
template <size_t Columns>
HWY_INLINE void multiply_strip(const TallColumns& left, const double* right, size_t depth,
                               size_t row, double* out) {
  hn::Vec<decltype(kHalf)> top[Columns];     // NOLINT(*-avoid-c-arrays)
  hn::Vec<decltype(kHalf)> bottom[Columns];  // NOLINT(*-avoid-c-arrays)
#pragma GCC unroll 4
  for (size_t c = 0; c < Columns; ++c) top[c] = bottom[c] = hn::Zero(kHalf);
  for (size_t k = 0; k < depth; ++k) {
    const auto first = hn::LoadU(kHalf, left.values + k * left.rows + row);
    const auto second = hn::LoadU(kHalf, left.values + k * left.rows + row + kHalfWidth);
#pragma GCC unroll 4
    for (size_t c = 0; c < Columns; ++c) {
      const auto factor = hn::Set(kHalf, right[c * left.columns + k]);
      top[c] = hn::MulAdd(first, factor, top[c]);
      bottom[c] = hn::MulAdd(second, factor, bottom[c]);
    }
  }
#pragma GCC unroll 4
  for (size_t c = 0; c < Columns; ++c) {
    hn::StoreU(top[c], kHalf, out + c * left.rows + row);
    hn::StoreU(bottom[c], kHalf, out + c * left.rows + row + kHalfWidth);
  }
}

void multiply(const TallColumns& left, const double* right, size_t columns, bool upper,
              double* out) {
  for (size_t row = 0; row < left.rows; row += 2 * kHalfWidth) {
    size_t c = 0;
    for (; c + 4 <= columns; c += 4) {
      multiply_strip<4>(left, right + c * left.columns, upper ? c + 4 : left.columns, row,
                        out + c * left.rows);
    }
    for (; c < columns; ++c) {
      multiply_strip<1>(left, right + c * left.columns, left.columns, row, out + c * left.rows);
    }
  }
}

void gaussian(const TallColumns& points, const double* centre, size_t step, double* out) {
  // Beyond this the kernel is nothing, and its products would be slow subnormal numbers.
  const auto farthest = hn::Set(kHalf, 400.0);
  for (size_t row = 0; row < points.rows; row += kHalfWidth) {
    auto square = hn::Zero(kHalf);
    for (size_t j = 0; j < points.columns; ++j) {
      const auto gap = hn::LoadU(kHalf, points.values + j * points.rows + row) -
                       hn::Set(kHalf, centre[j * step]);
      square = hn::MulAdd(gap, gap, square);
    }
    hn::StoreU(hn::Exp(kHalf, hn::Set(kHalf, -0.5) * hn::Min(square, farthest)), kHalf, out + row);
  }
}

}  // namespace
}  // namespace scbd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd {

HWY_EXPORT(multiply);
HWY_EXPORT(gaussian);

void multiply_tall(const TallColumns& left, const double* right, size_t columns, bool upper,
                   double* out) {
  HWY_DYNAMIC_DISPATCH(multiply)(left, right, columns, upper, out);
}

void gaussian_of_rows(const TallColumns& points, const double* centre, size_t step, double* out) {
  HWY_DYNAMIC_DISPATCH(gaussian)(points, centre, step, out);
}

}  // namespace scbd
#endif
