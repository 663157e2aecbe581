#include "common/pair_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/pair_kernels.cpp"
#include <hwy/foreach_target.h>

#include "common/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

constexpr size_t kStretch = 4;

// Consecutive points, one in each lane.
struct Run {
  const double* values;
  size_t stride;
  HWY_INLINE Vec operator[](size_t j) const { return hn::LoadU(kTag, values + j * stride); }
};

// One point, in every lane.
struct Repeated {
  const double* values;
  size_t stride;
  HWY_INLINE Vec operator[](size_t j) const { return splat(values[j * stride]); }
};

struct GaussianOnLine {
  double scale;
  template <class First>
  HWY_INLINE Vec operator()(First x, Run y) const {
    const Vec gap = (x[0] - y[0]) * splat(scale);
    return exp_bounded(splat(-0.5) * gap * gap);
  }
};

struct Gaussian {
  const double* scales;
  [[nodiscard]] HWY_INLINE Vec scaled(Vec gap, size_t j) const { return gap * splat(scales[j]); }
  static HWY_INLINE Vec of_squares(Vec squares) { return exp_bounded(splat(-0.5) * squares); }
};

struct Distance {
  static HWY_INLINE Vec scaled(Vec gap, size_t /*j*/) { return gap; }
  static HWY_INLINE Vec of_squares(Vec squares) { return splat(-0.5) * hn::Sqrt(squares); }
};

// A function of the distance, in any dimension.
template <class Profile>
struct Radial {
  Profile profile;
  size_t dimension;

  template <class First>
  HWY_INLINE Vec operator()(First x, Run y) const {
    Vec squares = hn::Zero(kTag);
    for (size_t j = 0; j < dimension; ++j) {
      const Vec gap = profile.scaled(x[j] - y[j], j);
      squares = hn::MulAdd(gap, gap, squares);
    }
    return Profile::of_squares(squares);
  }

  // The weighted sum over kStretch vectors of points, which share one pass over the coordinates.
  HWY_INLINE Vec stretch(Repeated x, Run y, const double* weights) const {
    std::array<Vec, kStretch> squares;  // NOLINT(*-member-init)
#pragma GCC unroll 4
    for (Vec& square : squares) {
      square = hn::Zero(kTag);
    }
    for (size_t j = 0; j < dimension; ++j) {
#pragma GCC unroll 4
      for (size_t v = 0; v < kStretch; ++v) {
        const Vec gap = profile.scaled(x[j] - Run{y.values + v * kWidth, y.stride}[j], j);
        squares[v] = hn::MulAdd(gap, gap, squares[v]);
      }
    }
    Vec total = hn::Zero(kTag);
#pragma GCC unroll 4
    for (size_t v = 0; v < kStretch; ++v) {
      total =
          hn::MulAdd(hn::LoadU(kTag, weights + v * kWidth), Profile::of_squares(squares[v]), total);
    }
    return total;
  }
};

// The lesser distance from the centre for points on one side of it, and otherwise zero.
struct Brownian {
  double centre;
  template <class First>
  HWY_INLINE Vec operator()(First x, Run y) const {
    const Vec above = hn::Min(x[0], y[0]) - splat(centre);
    const Vec below = splat(centre) - hn::Max(x[0], y[0]);
    return hn::Max(hn::Max(above, below), hn::Zero(kTag));
  }
};

// Rounding in the distances of a far point could take the value out of its range.
struct CentredDistance {
  size_t dimension;
  size_t covariate_count;

  template <class First>
  static HWY_INLINE Vec squared_gap(First x, Run y, size_t begin, size_t end) {
    Vec squares = hn::Zero(kTag);
    for (size_t j = begin; j < end; ++j) {
      const Vec gap = x[j] - y[j];
      squares = hn::MulAdd(gap, gap, squares);
    }
    return squares;
  }

  template <class First>
  HWY_INLINE Vec operator()(First x, Run y) const {
    const size_t last = dimension + covariate_count;
    const Vec rounded =
        splat(0.5) * (x[last] + y[last] - hn::Sqrt(squared_gap(x, y, 0, dimension)));
    const Vec value = hn::Min(hn::Max(rounded, hn::Zero(kTag)), hn::Min(x[last], y[last]));
    return covariate_count == 0 ? value
                                : value * Gaussian::of_squares(squared_gap(x, y, dimension, last));
  }
};

struct Paired {
  PointSet first;
  PointSet second;
  const double* terms;
  double* values;

  template <class Kernel>
  HWY_INLINE void operator()(Kernel kernel) const {
    for (size_t i = 0; i < first.count; i += kWidth) {
      const Vec pair =
          kernel(Run{first.values + i, first.stride}, Run{second.values + i, second.stride});
      const Run term{terms + i, first.count};
      hn::Store(pair - (term[0] + term[1]), kTag, values + i);
    }
  }
};

struct AllPairs {
  const PointSet& first;
  const PointSet& second;

  template <class Kernel>
  HWY_INLINE double operator()(Kernel kernel) const {
    Vec total = hn::Zero(kTag);
    size_t c = 0;
    if constexpr (requires { &Kernel::stretch; }) {
      for (; c + kStretch * kWidth <= second.count; c += kStretch * kWidth) {
        for (size_t b = 0; b < first.count; ++b) {
          const Vec row = kernel.stretch({first.values + b, first.stride},
                                         {second.values + c, second.stride}, second.weights + c);
          total = hn::MulAdd(splat(first.weights[b]), row, total);
        }
      }
    }
    for (; c < second.count; c += kWidth) {
      const Run run{second.values + c, second.stride};
      Vec column = hn::Zero(kTag);
      for (size_t b = 0; b < first.count; ++b) {
        column = hn::MulAdd(splat(first.weights[b]),
                            kernel(Repeated{first.values + b, first.stride}, run), column);
      }
      column = column * hn::LoadU(kTag, second.weights + c);
      const size_t left = second.count - c;
      total =
          total + (left >= kWidth ? column : hn::IfThenElseZero(hn::FirstN(kTag, left), column));
    }
    return sum(total);
  }
};

struct CrossMeans {
  const PointSet& points;
  size_t set_size;
  const double* terms;
  double* means;

  struct Range {
    size_t begin;
    size_t end;
  };

  // Over the pairs of two ranges. Those of the second lie across the lanes.
  template <class Kernel>
  [[nodiscard]] HWY_INLINE Vec sum_over(Kernel kernel, Range rows, Range columns) const {
    Vec total = hn::Zero(kTag);
    for (size_t c = columns.begin; c < columns.end; c += kWidth) {
      const Run run{points.values + c, points.stride};
      const Vec run_terms = hn::LoadU(kTag, terms + c);
      Vec column = hn::Zero(kTag);
      for (size_t b = rows.begin; b < rows.end; ++b) {
        const Vec pair = kernel(Repeated{points.values + b, points.stride}, run);
        column = hn::MulAdd(splat(points.weights[b]), pair - (run_terms + splat(terms[b])), column);
      }
      column = column * hn::LoadU(kTag, points.weights + c);
      total = total + hn::IfThenElseZero(hn::FirstN(kTag, columns.end - c), column);
    }
    return total;
  }

  template <class Kernel>
  HWY_INLINE void operator()(Kernel kernel) const {
    const double share = 1 / static_cast<double>(set_size * set_size);
    // A few points that would leave most lanes empty change sides.
    const size_t left = set_size % kWidth;
    const size_t turned = left * (set_size / kWidth + 1) < set_size ? left : 0;
    double* mean = means;
    for (size_t first = 0; first < points.count; first += 2 * set_size) {
      const Range one{first, first + set_size};
      const size_t split = one.end + set_size - turned;
      Vec total = sum_over(kernel, one, {one.end, split});
      if (turned > 0) total = total + sum_over(kernel, {split, split + turned}, one);
      *mean++ = share * sum(total);
    }
  }
};

struct SumsAtEach {
  const PointSet& first;
  const PointSet& second;
  double* values;

  template <class Kernel>
  HWY_INLINE void operator()(Kernel kernel) const {
    for (size_t c = 0; c < second.count; c += kWidth) {
      const Run run{second.values + c, second.stride};
      Vec total = hn::Zero(kTag);
      for (size_t b = 0; b < first.count; ++b) {
        total = hn::MulAdd(splat(first.weights[b]),
                           kernel(Repeated{first.values + b, first.stride}, run), total);
      }
      hn::StoreU(total, kTag, values + c);
    }
  }
};

template <class Loop>
HWY_INLINE auto with_shape(const PairKernel& kernel, Loop loop) {
  if (kernel.shape == PairKernel::Shape::kCentredDistance) {
    return loop(CentredDistance{kernel.dimension, kernel.covariate_count});
  }
  if (kernel.shape == PairKernel::Shape::kBrownian) {
    return loop(Brownian{kernel.centre});
  }
  if (kernel.shape == PairKernel::Shape::kDistance) {
    return loop(Radial<Distance>{{}, kernel.dimension});
  }
  if (kernel.dimension == 1) {
    return loop(GaussianOnLine{kernel.inverse_bandwidths[0]});
  }
  return loop(Radial<Gaussian>{{kernel.inverse_bandwidths.data()}, kernel.dimension});
}

void paired_values(const PairKernel& kernel, const PointSet& first, const PointSet& second,
                   const double* terms, double* values) {  // NOLINT(*-non-const-parameter)
  with_shape(kernel, Paired{first, second, terms, values});
}

double sum_of_pairs(const PairKernel& kernel, const PointSet& first, const PointSet& second) {
  return with_shape(kernel, AllPairs{first, second});
}

void means_across_sets(const PairKernel& kernel, const PointSet& points, size_t set_size,
                       const double* terms, double* means) {  // NOLINT(*-non-const-parameter)
  with_shape(kernel, CrossMeans{points, set_size, terms, means});
}

void sums_at_each(const PairKernel& kernel, const PointSet& first, const PointSet& second,
                  double* values) {  // NOLINT(*-non-const-parameter)
  with_shape(kernel, SumsAtEach{first, second, values});
}

}  // namespace
}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(paired_values);
HWY_EXPORT(sum_of_pairs);
HWY_EXPORT(means_across_sets);
HWY_EXPORT(sums_at_each);

void PairKernel::paired(const PointSet& first, const PointSet& second, const double* terms,
                        double* values) const {
  HWY_DYNAMIC_DISPATCH(paired_values)(*this, first, second, terms, values);
}

double PairKernel::sum(const PointSet& first, const PointSet& second) const {
  return HWY_DYNAMIC_DISPATCH(sum_of_pairs)(*this, first, second);
}

void PairKernel::cross_means(const PointSet& points, size_t set_size, const double* terms,
                             double* means) const {
  HWY_DYNAMIC_DISPATCH(means_across_sets)(*this, points, set_size, terms, means);
}

void PairKernel::sums(const PointSet& first, const PointSet& second, double* values) const {
  HWY_DYNAMIC_DISPATCH(sums_at_each)(*this, first, second, values);
}

}  // namespace scbd::plugins
#endif
