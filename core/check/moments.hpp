#pragma once

#include <cmath>

namespace scbd::check {

// A sound plugin must never be blamed, though a check compares hundreds of skewed means.
inline constexpr double kStandardErrors = 6;

// The mean of independent values, by Welford's recurrence.
class Moments {
 public:
  void add(double value) {
    count_ += 1;
    const double step = value - mean_;
    mean_ += step / count_;
    squares_ += step * (value - mean_);
  }
  [[nodiscard]] double count() const { return count_; }
  [[nodiscard]] double mean() const { return mean_; }
  [[nodiscard]] double standard_error() const {
    return std::sqrt(squares_ / (count_ - 1) / count_);
  }

 private:
  double count_ = 0;
  double mean_ = 0;
  double squares_ = 0;
};

}  // namespace scbd::check
