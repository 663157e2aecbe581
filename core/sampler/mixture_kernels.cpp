#include "sampler/mixture_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampler/mixture_kernels.cpp"
#include <hwy/foreach_target.h>
// This follows foreach_target.h, which includes this file once for each target.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace scbd::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, kLanes>;
using Vec = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr size_t kWidth = hn::MaxLanes(kTag);

// Four vectors of positions share each pass over the coordinates, and stay in registers.
struct Four {
  Vec a, b, c, d;

  static HWY_INLINE Four of(double x) {
    const Vec all = hn::Set(kTag, x);
    return {all, all, all, all};
  }
  static HWY_INLINE Four at(const double* x) {
    return {hn::LoadU(kTag, x), hn::LoadU(kTag, x + kWidth), hn::LoadU(kTag, x + 2 * kWidth),
            hn::LoadU(kTag, x + 3 * kWidth)};
  }
  HWY_INLINE void store(double* x) const {
    hn::StoreU(a, kTag, x);
    hn::StoreU(b, kTag, x + kWidth);
    hn::StoreU(c, kTag, x + 2 * kWidth);
    hn::StoreU(d, kTag, x + 3 * kWidth);
  }
  HWY_INLINE void add_to(double* lanes) const {
    hn::StoreU(hn::LoadU(kTag, lanes) + ((a + b) + (c + d)), kTag, lanes);
  }
  [[nodiscard]] HWY_INLINE Four root() const {
    return {hn::Sqrt(a), hn::Sqrt(b), hn::Sqrt(c), hn::Sqrt(d)};
  }
  HWY_INLINE Four operator+(const Four& y) const { return {a + y.a, b + y.b, c + y.c, d + y.d}; }
  HWY_INLINE Four operator-(const Four& y) const { return {a - y.a, b - y.b, c - y.c, d - y.d}; }
  HWY_INLINE Four operator*(const Four& y) const { return {a * y.a, b * y.b, c * y.c, d * y.d}; }
  HWY_INLINE Four operator/(const Four& y) const { return {a / y.a, b / y.b, c / y.c, d / y.d}; }
};

void terms_at(const MixtureTable& table, Tile tile, Across* terms, Across* nearness,
              Across& totals) {
  const size_t dimension = tile.size();
  const size_t twice_power = table.freedom + dimension;
  const auto freedom = static_cast<double>(table.freedom);
  for (size_t p = 0; p < kTileSize; p += 4 * kWidth) {
    const double* inverse = table.inverses.data();
    const double* centre = table.centres.data();
    Four total = Four::of(0);
    for (size_t c = 0; c < table.heights.size(); ++c, centre += dimension) {
      Four distance = Four::of(0);
      for (size_t i = 0; i < dimension; ++i) {
        Four whitened = Four::of(0);
        for (size_t j = 0; j <= i; ++j) {
          whitened =
              whitened + Four::of(*inverse++) * (Four::at(&tile[j][p]) - Four::of(centre[j]));
        }
        distance = distance + whitened * whitened;
      }
      Four base = Four::of(freedom) / (Four::of(freedom) + distance);
      base.store(&nearness[c][p]);
      Four power = Four::of(1);
      if (twice_power % 2 == 1) power = base.root();
      for (size_t rest = twice_power / 2; rest > 0; rest /= 2, base = base * base) {
        if (rest % 2 == 1) power = power * base;
      }
      const Four term = Four::of(table.heights[c]) * power;
      term.store(&terms[c][p]);
      total = total + term;
    }
    total.store(&totals[p]);
  }
}

void shares_of(std::span<Across> terms, const Across& total) {
  for (size_t p = 0; p < kTileSize; p += 4 * kWidth) {
    const Four scale = Four::of(1) / Four::at(&total[p]);
    for (Across& term : terms) (Four::at(&term[p]) * scale).store(&term[p]);
  }
}

void moments_of(Tile tile, const double* centre, const Across& shares, const Across& factors,
                const Across& nearness, double* sums) {
  const size_t dimension = tile.size();
  for (size_t p = 0; p < kTileSize; p += 4 * kWidth) {
    const Four counted = Four::at(&shares[p]) * Four::at(&factors[p]);
    counted.add_to(sums);
    const Four weight = counted * Four::at(&nearness[p]);
    weight.add_to(sums + kLanes);
    double* product = sums + (2 + dimension) * kLanes;
    for (size_t i = 0; i < dimension; ++i) {
      const Four weighted = weight * (Four::at(&tile[i][p]) - Four::of(centre[i]));
      weighted.add_to(sums + (2 + i) * kLanes);
      for (size_t j = 0; j <= i; ++j, product += kLanes) {
        (weighted * (Four::at(&tile[j][p]) - Four::of(centre[j]))).add_to(product);
      }
    }
  }
}

}  // namespace
}  // namespace scbd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd {

HWY_EXPORT(terms_at);
HWY_EXPORT(shares_of);
HWY_EXPORT(moments_of);

Across mixture_terms(const MixtureTable& table, Tile tile, Across* terms, Across* nearness) {
  Across totals;  // NOLINT(*-member-init): the kernel writes all of it.
  HWY_DYNAMIC_DISPATCH(terms_at)(table, tile, terms, nearness, totals);
  return totals;
}

void divide_terms(std::span<Across> terms, const Across& total) {
  HWY_DYNAMIC_DISPATCH(shares_of)(terms, total);
}

void add_moments(Tile tile, const double* centre, const Across& shares, const Across& factors,
                 const Across& nearness, double* sums) {
  HWY_DYNAMIC_DISPATCH(moments_of)(tile, centre, shares, factors, nearness, sums);
}

}  // namespace scbd
#endif
