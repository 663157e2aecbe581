#include "base/matrix_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/matrix_kernels.cpp"
#include <hwy/foreach_target.h>
// These follow foreach_target.h, which includes this file once for each target.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace scbd::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Wide = hn::CappedTag<double, 8>;
using Single = hn::CappedTag<double, 1>;

// `Rows` rows of `Vectors` vectors, summed in registers.
template <class Tag, size_t Vectors, size_t Rows>
HWY_INLINE void multiply_block(const MatrixFactors& factors, size_t row, size_t column,
                               double* out) {
  constexpr Tag kTag;
  hn::Vec<Tag> sums[Rows * Vectors];  // NOLINT(*-avoid-c-arrays)
#pragma GCC unroll 8
  for (size_t t = 0; t < Rows * Vectors; ++t) sums[t] = hn::Zero(kTag);
  const double* left = factors.left + row * factors.depth;
  const double* right = factors.right + column;
  for (size_t k = 0; k < (factors.lower ? row + Rows : factors.depth); ++k) {
#pragma GCC unroll 8
    for (size_t t = 0; t < Rows * Vectors; ++t) {
      sums[t] =
          hn::MulAdd(hn::LoadU(kTag, right + k * factors.width + t % Vectors * hn::Lanes(kTag)),
                     hn::Set(kTag, left[t / Vectors * factors.depth + k]), sums[t]);
    }
  }
#pragma GCC unroll 8
  for (size_t t = 0; t < Rows * Vectors; ++t) {
    hn::StoreU(sums[t], kTag,
               out + (row + t / Vectors) * factors.width + column + t % Vectors * hn::Lanes(kTag));
  }
}

// The last strip overlaps the one before it, so that no row needs padding.
template <class Tag, size_t Vectors>
void multiply_in_strips(const MatrixFactors factors, double* out) {
  constexpr size_t kStrip = Vectors * hn::MaxLanes(Tag());
  for (size_t next = 0; next < factors.width; next += kStrip) {
    const size_t column = HWY_MIN(next, factors.width - kStrip);
    size_t row = 0;
    for (; row + 4 <= factors.rows; row += 4)
      multiply_block<Tag, Vectors, 4>(factors, row, column, out);
    for (; row < factors.rows; ++row) multiply_block<Tag, Vectors, 1>(factors, row, column, out);
  }
}

void multiply(const MatrixFactors& factors, double* out) {
  if (factors.width >= 2 * hn::MaxLanes(Wide())) return multiply_in_strips<Wide, 2>(factors, out);
  multiply_in_strips<Single, 1>(factors, out);
}

template <class Tag>
void kernels_in_strips(const double* points, size_t dimension, size_t count, const double* centre,
                       size_t step, double* out) {
  constexpr Tag kTag;
  // Beyond this the kernel is nothing, and its products would be slow subnormal numbers.
  const auto farthest = hn::Set(kTag, 400.0);
  for (size_t next = 0; next < count; next += hn::Lanes(kTag)) {
    const size_t i = HWY_MIN(next, count - hn::Lanes(kTag));
    auto square = hn::Zero(kTag);
    for (size_t j = 0; j < dimension; ++j) {
      const auto gap = hn::LoadU(kTag, points + j * count + i) - hn::Set(kTag, centre[j * step]);
      square = hn::MulAdd(gap, gap, square);
    }
    hn::StoreU(hn::Exp(kTag, hn::Set(kTag, -0.5) * hn::Min(square, farthest)), kTag, out + i);
  }
}

void gaussian_kernels(const double* points, size_t dimension, size_t count, const double* centre,
                      size_t step, double* out) {
  (count >= hn::MaxLanes(Wide())
       ? kernels_in_strips<Wide>
       : kernels_in_strips<Single>)(points, dimension, count, centre, step, out);
}

}  // namespace
}  // namespace scbd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd {

HWY_EXPORT(multiply);
HWY_EXPORT(gaussian_kernels);

void multiply(const MatrixFactors& factors, double* out) {
  HWY_DYNAMIC_DISPATCH(multiply)(factors, out);
}

void gaussian_kernels(const double* points, size_t dimension, size_t count, const double* centre,
                      size_t step, double* out) {
  HWY_DYNAMIC_DISPATCH(gaussian_kernels)(points, dimension, count, centre, step, out);
}

}  // namespace scbd
#endif
