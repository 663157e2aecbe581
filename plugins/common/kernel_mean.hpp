// The weighted sum of a kernel over fixed points, as a function that is quick to evaluate.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "common/point_cloud.hpp"

namespace scbd::plugins {

// Along an axis of groups, group g lies at g times this. A Gaussian kernel of unit bandwidth is
// exactly 0 across such a gap.
inline constexpr double kGroupGap = 64;

class KernelMean {
 public:
  // With a `group_axis`, the kernel is 0 between groups, and every group has points.
  KernelMean(const PairKernel& kernel, const PointCloud& points, std::optional<size_t> group_axis);

  // At each of `points`, whose weights are not used. NaN where a point is not finite.
  void evaluate(const PointSet& points, double* values) const;

  // The sum over one group.
  class Part {
   public:
    Part() = default;
    Part(const Part&) = delete;
    Part& operator=(const Part&) = delete;
    virtual ~Part() = default;
    [[nodiscard]] virtual double at(const double* point, size_t stride) const = 0;
  };

 private:
  size_t dimension_;
  std::optional<size_t> group_axis_;
  std::vector<std::unique_ptr<const Part>> groups_;
};

}  // namespace scbd::plugins
