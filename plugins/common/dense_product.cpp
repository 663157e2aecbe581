#include "common/dense.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/dense_product.cpp"
#include <hwy/foreach_target.h>

#include "common/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

// A tile of the result that stays in registers.
template <size_t Vectors, size_t Columns>
HWY_INLINE void add_tile(const Product& product, size_t row, size_t column) {
  double* out = product.out + column * product.out_stride + row;
  std::array<Vec, Vectors * Columns> totals;  // NOLINT(*-member-init)
#pragma GCC unroll 8
  for (size_t t = 0; t < totals.size(); ++t) {
    totals[t] = hn::LoadU(kTag, out + t / Vectors * product.out_stride + t % Vectors * kWidth);
  }
  const double* left = product.left + row;
  const double* right = product.right + column * product.right_column_step;
  for (size_t k = 0; k < product.inner; ++k) {
#pragma GCC unroll 8
    for (size_t t = 0; t < totals.size(); ++t) {
      totals[t] = hn::MulAdd(hn::LoadU(kTag, left + t % Vectors * kWidth),
                             splat(right[t / Vectors * product.right_column_step]), totals[t]);
    }
    left += product.left_stride;
    right += product.right_row_step;
  }
#pragma GCC unroll 8
  for (size_t t = 0; t < totals.size(); ++t) {
    hn::StoreU(totals[t], kTag, out + t / Vectors * product.out_stride + t % Vectors * kWidth);
  }
}

template <size_t Vectors>
HWY_INLINE size_t add_rows_from(const Product& product, size_t row) {
  constexpr size_t kColumns = 4;
  for (; row + (Vectors - 1) * kWidth < product.rows; row += Vectors * kWidth) {
    size_t column = 0;
    for (; column + kColumns <= product.columns; column += kColumns) {
      add_tile<Vectors, kColumns>(product, row, column);
    }
    for (; column < product.columns; ++column) {
      add_tile<Vectors, 1>(product, row, column);
    }
  }
  return row;
}

void add_product(const Product& product) {
  // A few columns of `left` at a time, so that a tall one is read in the order of memory.
  const size_t step = product.columns == 1 ? 8 : 128;
  for (size_t first = 0; first < product.inner; first += step) {
    Product part = product;
    part.inner = HWY_MIN(step, product.inner - first);
    part.left += first * product.left_stride;
    part.right += first * product.right_row_step;
    add_rows_from<1>(part, add_rows_from<2>(part, 0));
  }
}

}  // namespace
}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(add_product);

void Product::add() const { HWY_DYNAMIC_DISPATCH(add_product)(*this); }

}  // namespace scbd::plugins
#endif
