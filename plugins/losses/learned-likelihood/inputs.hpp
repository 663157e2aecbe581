// What a column's density is given: theta, the covariates and the columns before it, each on a
// scale of about 1 over the simulations.
#pragma once

#include <scbd/ext/learner.h>

#include <vector>

#include "common/dense.hpp"
#include "losses/learned-likelihood/cell_kind.hpp"
#include "losses/learned-likelihood/cycles.hpp"

namespace scbd::plugins {

// Theta, whitened. A model may be simple in a parameter or in its logarithm, so where any is
// positive, a second block has it on that scale.
class ThetaInputs {
 public:
  ThetaInputs(const scbd_simulations& simulations, size_t parameter_count);

  [[nodiscard]] size_t count() const { return blocks_.size() * free_.size(); }
  [[nodiscard]] size_t free_count() const { return free_.size(); }
  void write(const double* theta, double* inputs) const;

 private:
  enum class Scale { kPlain, kLog, kLogit };
  struct Block {
    std::vector<Scale> scales;
    std::vector<double> means;
    Dense whitening;
  };
  static double rescaled(double value, Scale scale);
  void add_block(std::vector<Scale> scales, const scbd_simulations& simulations, size_t width);

  std::vector<size_t> free_;
  std::vector<Block> blocks_;
};

// The inputs from one covariate or earlier column: its value, perhaps its logarithm, whether it
// equals each mark, waves along it, and Gaussian bumps, from which a regression can make a smooth
// curve.
struct CellInputs {
  size_t column = 0;
  double centre = 0;
  double scale = 1;
  bool squashed = false;  // By asinh, for heavy tails.
  double log_scale = 0;   // With this, log(value / centre) over it is an input too.
  std::vector<double> marks;
  bool marks_are_apart = false;  // The value then counts as 0 at a mark.
  bool may_cycle = false;        // It is a covariate with many values.
  // In turns a scale. Each gives a cosine and a sine, and both times the value, which make up for a
  // slight error in it.
  std::vector<double> frequencies{};
  std::optional<Pace> pace{};  // It gives the same four. At most one input of a density has one.
  // Bump k is at asinh((value - least) / bend) = k * spacing.
  size_t bumps = 0;
  double least = 0;
  double bend = 1;
  double spacing = 1;

  [[nodiscard]] size_t count() const {
    return (log_scale > 0 ? 2 : 1) + marks.size() + 4 * (frequencies.size() + (pace ? 1 : 0)) +
           bumps;
  }
};

CellInputs covariate_inputs(size_t column, std::span<const double> values, bool is_text,
                            bool curved);
CellInputs summary_inputs(size_t column, std::span<const double> values);
CellInputs output_inputs(size_t column, std::span<const double> values, const CellKind& kind);

}  // namespace scbd::plugins
