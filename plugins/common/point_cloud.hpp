// Weighted points that own their memory.
#pragma once

#include <span>

#include "common/pair_kernels.hpp"
#include "common/scratch.hpp"

namespace scbd::plugins {

// Its rows of coordinates start aligned, and vector loads may overrun them.
class PointCloud {
 public:
  // The coordinates and weights are then left over from earlier uses.
  void resize(size_t dimension, size_t count) {
    dimension_ = dimension;
    count_ = count;
    stride_ = padded(count) + SCBD_LANES;
    values_ = memory_.reserve((dimension + 1) * stride_);
  }

  [[nodiscard]] size_t dimension() const { return dimension_; }
  [[nodiscard]] size_t count() const { return count_; }
  [[nodiscard]] double* axis(size_t j) { return values_ + j * stride_; }
  [[nodiscard]] const double* axis(size_t j) const { return values_ + j * stride_; }
  [[nodiscard]] double* weights() { return axis(dimension_); }
  [[nodiscard]] const double* weights() const { return axis(dimension_); }
  [[nodiscard]] PointSet points() const { return {values_, count_, stride_, weights()}; }

  // The points at these positions, with their weights.
  [[nodiscard]] PointCloud select(std::span<const size_t> positions) const;
  [[nodiscard]] PointCloud followed_by(const PointCloud& more) const;

  // In lexicographic order. Points that agree in the first `compared` coordinates become one, with
  // their total weight.
  [[nodiscard]] PointCloud merged(size_t compared) const;

  // At most `most` points, drawn systematically with chances in proportion to `sizes`. Each weight
  // is divided by its point's chance, so weighted sums keep their means.
  [[nodiscard]] PointCloud sample(std::span<const double> sizes, size_t most) const;

 private:
  Scratch memory_;
  double* values_ = nullptr;
  size_t dimension_ = 0;
  size_t count_ = 0;
  size_t stride_ = 0;
};

}  // namespace scbd::plugins
