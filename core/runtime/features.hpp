// The host's side of sdk/include/scbd/ext/rows.h and features.h, which say what these mean.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/errors.hpp"
#include "base/random.hpp"
#include "runtime/loss.hpp"

namespace scbd {

struct RowLayout {
  size_t width = 0;
  size_t output_count = 0;
  size_t covariate_count = 0;
  size_t input_count = 0;
  std::vector<double> observed;      // `width` numbers a row, row after row.
  std::vector<double> covariates;    // `covariate_count` numbers an observed row.
  std::vector<std::string> names;    // Of the outputs, then of the covariates.
  std::string robust_alternative{};  // The name of a loss, or empty.

  [[nodiscard]] size_t observed_count() const { return width == 0 ? 0 : observed.size() / width; }
};

struct BasisRequest {
  bool plain = false;
  size_t most_features = 256;
  double smoothing = 1;
  double beta = 1;
  std::span<const double> rows;
};

// Immutable. Copies share one basis, which keeps its model alive.
class FeatureBasis {
 public:
  [[nodiscard]] size_t feature_count() const { return feature_count_; }
  [[nodiscard]] double least_loss() const { return least_loss_; }

 private:
  friend class Loss;
  friend class LossSession;
  std::shared_ptr<const void> basis_;
  size_t feature_count_ = 0;
  double least_loss_ = 0;
};

// A session reached the limit that LossSession::limit_calls set.
struct OutOfCalls : RunFailed {
  OutOfCalls()
      : RunFailed(
            "the run needs more simulator calls than budget.calls allows. Raise it, and use "
            "--resume to keep the work so far.") {}
};

}  // namespace scbd
