// A kernel score of simulated points against the data, as the integrand
//
//   L(x, x') = k(x, x') - m(x) - m(x'),
//
// where m holds all that depends on the data. For the MMD this is the paper's pair contribution.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "common/gauss_boxes.hpp"
#include "common/observations.hpp"
#include "common/pair_kernels.hpp"

namespace scbd::plugins {

// As it stands, it serves any dimension by plain sums. Scores on the line override them.
class Score {
 public:
  struct Workspace {
    GaussBoxes boxes;
    std::vector<std::pair<double, double>> sorted;
  };

  Score(Observations data, PairKernel kernel)
      : data_(std::move(data)), kernel_(std::move(kernel)) {}
  Score(const Score&) = delete;
  Score& operator=(const Score&) = delete;
  virtual ~Score() = default;

  [[nodiscard]] const Observations& data() const { return data_; }
  [[nodiscard]] const PairKernel& kernel() const { return kernel_; }

  // m at each point; NaN where the point is not finite. `points` and `values` start aligned,
  // and are padded. Weights are not used.
  virtual void data_terms(const PointSet& points, double* values) const;

  // The sum over i and j of w_i w_j k(x_i, x_j), for finite points.
  [[nodiscard]] virtual double self_sum(const PointSet& points, Workspace& workspace) const;

 protected:
  // The sum of k between one point and some of the data, over the number of all rows.
  [[nodiscard]] double mean_kernel(const double* point, size_t stride, const PointSet& rows) const;

 private:
  Observations data_;
  PairKernel kernel_;
};

// The mean of L is E k(X, X') - 2 E mean k(X, y): the squared MMD, less its term in the data alone.
// There is one bandwidth, or one for each dimension.
std::unique_ptr<const Score> mmd_score(Observations data, std::vector<double> bandwidths);

// Throws BadInput unless there is one bandwidth, or one for each dimension, within range.
PairKernel gaussian_kernel(size_t dimension, std::vector<double> bandwidths);

// The mean of L is E mean |X - y| - E |X - X'| / 2.
std::unique_ptr<const Score> energy_score(Observations data);

// Throws BadInput when a row lies so far out that rounding would swamp the distances.
void refuse_gross_outliers(const Observations& data);

}  // namespace scbd::plugins
