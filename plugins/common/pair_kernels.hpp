// The term k(x, x') that joins two points in a kernel score, on vectors.
#pragma once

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
  };
  Shape shape = Shape::kGaussian;
  size_t dimension = 1;
  std::vector<double> inverse_bandwidths;  // 1 / h for each coordinate.
  double centre = 0;                       // c

  // values[i] = k(first_i, second_i) - terms[i] - terms[count + i]. `values` is aligned and padded,
  // and `terms` is read like weights.
  void paired(const PointSet& first, const PointSet& second, const double* terms,
              double* values) const;

  // The sum over b and c of w_b w_c k(first_b, second_c). Vector lanes run along `second`.
  [[nodiscard]] double sum(const PointSet& first, const PointSet& second) const;
};

}  // namespace scbd::plugins
