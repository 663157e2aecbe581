// One observed column beside all that was simulated for one output.
#pragma once

#include <cmath>
#include <map>
#include <optional>

#include "base/matrix.hpp"

namespace scbd {

// What one output of the simulator has been, over many values of theta.
struct SimulatedRange {
  static constexpr size_t kFewValues = 20;

  double least = HUGE_VAL;
  double most = -HUGE_VAL;
  double least_size = HUGE_VAL;  // A batch's size is the median of its absolute values.
  double most_size = 0;
  bool whole = true;
  size_t rows = 0;
  std::map<double, size_t> counts;  // It stops growing once there are more than a few.

  // The finite values of one batch.
  void add(Vector values);
  [[nodiscard]] bool few_valued() const { return rows > 0 && counts.size() <= kFewValues; }
};

struct ForeignValue {
  double value = 0;
  size_t rows = 0;
};

class ObservedColumn {
 public:
  explicit ObservedColumn(Vector values);

  [[nodiscard]] double size() const { return median_size_; }

  // The share of its rows that lie beyond the range, or between its values.
  [[nodiscard]] double share_outside(const SimulatedRange& range) const;

  // A value that many rows hold, where the simulator makes only a few others.
  [[nodiscard]] std::optional<ForeignValue> foreign_value(const SimulatedRange& range) const;

  [[nodiscard]] bool on_another_scale(const SimulatedRange& range) const;

 private:
  std::vector<ForeignValue> tally_;  // Each distinct value, in rising order.
  size_t rows_;
  double median_size_;
  double large_size_;  // Nine in ten of the absolute values lie below it.
};

}  // namespace scbd
