// What a row of a series is told of the rows before it. With these as further covariates, the rows'
// densities multiply to that of the series, as far as the summary carries the past.
//
// The last values and their moving averages serve any linear filter, such as that of a moving
// average. Averages of the surprises' sizes follow a volatility, and logarithms follow growth.
#pragma once

#include <span>
#include <vector>

#include "runtime/density.hpp"

namespace scbd {

class PastSummary {
 public:
  using Range = std::pair<double, double>;

  // Its scales are those of the observed series. It follows a far value where that lies within the
  // output's `simulated` range. With `marks_gaps`, it says which cells it lacks.
  PastSummary(const DensityRows& observed, const std::vector<std::vector<size_t>>& series,
              std::span<const Range> simulated, bool marks_gaps);

  [[nodiscard]] size_t count() const { return count_; }

  // Fills the last columns of the rows at `places`, which are one series. It skips the outputs that
  // are not finite, and the steps that `skipped` marks, which may be shorter or empty.
  void write(DensityRows& rows, std::span<const size_t> places,
             std::span<const uint8_t> skipped) const;
  // Makes a gap of each step that follows a value beyond the reach. The summary has lost that
  // value, so such steps would look like noise, and no observed one has such a past.
  void hide_lost_steps(DensityRows& rows, std::span<const size_t> places) const;

 private:
  struct Column {
    double centre = 0;
    double reach = 1;  // Values are cut off this far from the centre.
    double persistence = 0;
    double surprise = 1;    // The usual size of what `persistence` does not predict.
    double log_offset = 0;  // Not 0 for a column that is never negative.
    double farthest = 0;    // From the centre: the reach, or the data's own extreme.
  };
  class Memory;

  std::vector<Column> outputs_;
  size_t covariate_count_;
  bool marks_gaps_;
  size_t count_ = 0;
};

}  // namespace scbd
