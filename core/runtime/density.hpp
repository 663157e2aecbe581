// The host's side of sdk/include/scbd/ext/density.h and learner.h, which say what these mean.
#pragma once

#include <cmath>
#include <memory>
#include <span>
#include <vector>

#include "base/aligned.hpp"
#include "runtime/loss.hpp"

namespace scbd {

// Column after column: the outputs, and then the covariates.
class DensityRows {
 public:
  static constexpr double kGap = HUGE_VAL;  // An output that was not observed.
  static constexpr double kTiedWidth = -2;  // Or less: of a cell that follows from others.

  DensityRows() = default;
  DensityRows(size_t count, size_t output_count, size_t covariate_count)
      : count_(count),
        output_count_(output_count),
        column_count_(output_count + covariate_count),
        cells_(stride() * column_count_) {}

  [[nodiscard]] size_t count() const { return count_; }
  [[nodiscard]] size_t output_count() const { return output_count_; }
  [[nodiscard]] size_t column_count() const { return column_count_; }
  // Whole vectors of floats too.
  [[nodiscard]] size_t stride() const { return 2 * padded((count_ + 1) / 2); }
  [[nodiscard]] std::span<double> column(size_t j) {
    return {cells_.data() + j * stride(), count_};
  }
  [[nodiscard]] std::span<const double> column(size_t j) const {
    return {cells_.data() + j * stride(), count_};
  }

  [[nodiscard]] DensityRows pick(std::span<const size_t> places) const;

  // Such rows may lie outside the model's support, where a textbook's formula gives NaN.
  void mark_as_moved() { moved_ = true; }
  [[nodiscard]] bool moved() const { return moved_; }

 private:
  bool moved_ = false;
  size_t count_ = 0;
  size_t output_count_ = 0;
  size_t column_count_ = 0;
  AlignedDoubles cells_;
};

struct TrainingSet {
  std::vector<uint64_t> batch_ends;
  std::vector<double> thetas;
  std::vector<double> lower;
  std::vector<double> upper;
  DensityRows rows;
};

struct FitRequest {
  uint64_t seed = 0;
  size_t index = 0;
  size_t count = 1;
  bool quickly = false;
};

// Copies share one fit, which keeps its model alive. An exact likelihood takes an empty one.
class DensityFit {
 public:
  [[nodiscard]] size_t part_count() const { return part_count_; }

 private:
  friend class Loss;
  friend class LossSession;
  std::shared_ptr<void> fit_;
  size_t part_count_ = 0;
};

}  // namespace scbd
