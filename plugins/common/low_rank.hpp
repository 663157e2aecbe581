// Nystrom's approximation of a positive-definite kernel: with landmarks P and k(P, P) = L L^T,
//
//   psi(x) = L^-1 k(P, x)
//
// are the coordinates of x's feature vector in the landmarks' span. What that leaves out is a
// kernel too, and its diagonal k(x, x) - |psi(x)|^2 is the residual of x.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "common/dense.hpp"
#include "common/point_cloud.hpp"

namespace scbd::plugins {

struct Landmarks {
  PointCloud points;
  Dense inverse_factor;  // L^-1

  [[nodiscard]] size_t count() const { return points.count(); }

  // The weighted sum of k(P, x) over `others`, as one column.
  [[nodiscard]] Dense kernel_sums(const PairKernel& kernel, const PointSet& others) const;

  // Hands `use` the position of a tile of `others`, and psi of its points, one a column.
  void project(const PairKernel& kernel, const PointSet& others,
               const std::function<void(size_t first, Dense& psi)>& use) const;
};

// Randomly pivoted Cholesky (Chen, Epperly, Tropp and Webber, arXiv:2207.06503): each landmark is a
// candidate, drawn in proportion to its weight times its residual. The seed is fixed.
class PivotedCholesky {
 public:
  // The first `given` candidates are the first landmarks. The arguments must outlive this.
  PivotedCholesky(const PairKernel& kernel, const PointCloud& candidates, size_t given,
                  size_t most_landmarks);

  // False when there is no room, or only rounding error is left.
  bool add_landmark();

  // The weighted sum of the residuals: the trace of the operator that is left out.
  [[nodiscard]] double trace() const { return trace_; }

  // An estimate of the trace of that operator's square, which errs upwards.
  [[nodiscard]] double squared_norm() const;

  // Row i is psi of candidate i.
  [[nodiscard]] const Dense& coordinates() const { return factor_; }
  [[nodiscard]] Landmarks landmarks() const;

 private:
  void pivot_on(size_t candidate);

  const PairKernel& kernel_;
  const PointCloud& candidates_;
  size_t most_landmarks_;
  Dense factor_;
  std::vector<size_t> pivots_;
  std::vector<double> residuals_;
  std::vector<double> drops_;  // Of the trace, at each random pivot.
  double trace_ = 0;
};

struct LowRank {
  Landmarks landmarks;
  double trace = 0;  // The weighted sum of all points' residuals.
  double norm = 0;   // The largest eigenvalue of what is left out, estimated from above.
};

// Landmarks among `points` until the trace is at most `tolerance`, or there are `most`. Time and
// memory are linear in the points.
LowRank low_rank(const PairKernel& kernel, const PointCloud& points, double tolerance, size_t most);

}  // namespace scbd::plugins
