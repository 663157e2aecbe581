// The term k(x, x') that joins two points in a kernel score, on vectors.
#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

namespace scbd::plugins {

// Coordinate j of point i is values[j * stride + i]. No alignment is needed, but vector loads read
// up to SCBD_LANES - 1 numbers past the last point, in `values` and in `weights`.
struct PointSet {
  const double* values = nullptr;
  size_t count = 0;
  size_t stride = 0;
  const double* weights = nullptr;

  [[nodiscard]] PointSet part(size_t first, size_t size) const {
    return {values + first, size, stride, weights != nullptr ? weights + first : nullptr};
  }
};

struct PairKernel {
  enum class Shape {
    kGaussian,  // exp(-|(x - x') / h|^2 / 2)
    kDistance,  // -|x - x'| / 2
    kBrownian,  // (|x - c| + |x' - c| - |x - x'|) / 2 on the line, computed with no cancellation
    // (|x - c| + |x' - c| - |x - x'|) / 2 in any dimension, times a Gaussian kernel of unit
    // bandwidth on covariates. They follow x among a point's coordinates, and |x - c| comes last.
    kCentredDistance,
  };
  Shape shape = Shape::kGaussian;
  size_t dimension = 1;
  std::vector<double> inverse_bandwidths;  // 1 / h for each coordinate.
  double centre = 0;                       // c, on the line.
  size_t output_count = 1;     // For kCentredDistance: the coordinates of x that the data vary in.
  size_t covariate_count = 0;  // For kCentredDistance.

  // k(x, x), for any shape but kDistance.
  [[nodiscard]] double diagonal(const PointSet& points, size_t i) const {
    if (shape == Shape::kBrownian) {
      return std::abs(points.values[i] - centre);
    }
    return shape == Shape::kGaussian
               ? 1
               : points.values[(dimension + covariate_count) * points.stride + i];
  }

  // values[i] = k(first_i, second_i) - terms[i] - terms[count + i]. `values` is aligned and padded,
  // and `terms` is read like weights.
  void paired(const PointSet& first, const PointSet& second, const double* terms,
              double* values) const;

  // The sum over b and c of w_b w_c k(first_b, second_c). Vector lanes run along `second`.
  [[nodiscard]] double sum(const PointSet& first, const PointSet& second) const;

  // For each two consecutive sets, the mean over b in one and c in the other of
  // w_b w_c (k(b, c) - terms[b] - terms[c]). Quicker than `sum` for small sets.
  void cross_means(const PointSet& points, size_t set_size, const double* terms,
                   double* means) const;

  // values[c] = the sum over b of w_b k(first_b, second_c). `values` is padded.
  void sums(const PointSet& first, const PointSet& second, double* values) const;
};

inline PairKernel unit_gaussian(size_t dimension) {
  return {.dimension = dimension, .inverse_bandwidths = std::vector<double>(dimension, 1.0)};
}

}  // namespace scbd::plugins
