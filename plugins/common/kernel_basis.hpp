// The features of ext/features.h: the leading principal components of Nystrom's coordinates.
//
// With f and f' the features of a group's two sets, the remainder is the sets' cross estimate of
// the loss less f . f'. The sets are independent, so its mean is the loss less |E f|^2, whatever
// the features are. Better features only make it less noisy.
#pragma once

#include <scbd/ext/features.h>

#include <memory>
#include <vector>

#include "common/row_score.hpp"

namespace scbd::plugins {

class KernelBasis {
 public:
  struct Workspace {
    PointCloud points;
    Scratch data_terms;
    Dense kernel_sums;
    Dense features;
    Dense whitened;
  };

  KernelBasis(std::shared_ptr<const RowScore> score, const scbd_basis_request& request);

  [[nodiscard]] size_t feature_count() const { return data_mean_.size(); }
  [[nodiscard]] double least_loss() const { return score_->least_loss(); }

  void summarise(Workspace& workspace, const double* rows, size_t group_count, size_t set_size,
                 double* features, double* remainders) const;

 private:
  void summarise_few(Workspace& workspace, const double* rows, size_t group_count, size_t set_size,
                     double* features, double* remainders) const;

  std::shared_ptr<const RowScore> score_;
  PointCloud landmarks_;  // Those of the whitening come first.
  Dense map_;             // From the kernel's values at the landmarks to the features.
  std::vector<double> data_mean_;
};

}  // namespace scbd::plugins
