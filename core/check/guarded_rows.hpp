// An output buffer that shows where a plugin wrote.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "base/aligned.hpp"

namespace scbd::check {

// Rows of `width` numbers. All else holds a NaN that no calculation gives.
class GuardedRows {
 public:
  GuardedRows(size_t rows, size_t width, size_t stride)
      : rows_(rows),
        width_(width),
        stride_(stride),
        memory_(kMargin + 2 * (rows * stride + kMargin), std::bit_cast<double>(kMark)) {}

  [[nodiscard]] double* data() { return memory_.data() + kMargin; }

  [[nodiscard]] static bool unwritten(double value) {
    return std::bit_cast<uint64_t>(value) == kMark;
  }

  [[nodiscard]] bool written_outside() const {
    const double* from = memory_.data();
    for (size_t row = 0; row < rows_; ++row) {
      const double* start = memory_.data() + kMargin + row * stride_;
      if (!std::all_of(from, start, unwritten)) return true;
      from = start + width_;
    }
    return !std::all_of(from, memory_.data() + memory_.size(), unwritten);
  }

  // The first `count` numbers of each row, row after row.
  [[nodiscard]] std::vector<double> packed(size_t count) const {
    std::vector<double> values;
    for (size_t row = 0; row < rows_; ++row) {
      const double* start = memory_.data() + kMargin + row * stride_;
      values.insert(values.end(), start, start + count);
    }
    return values;
  }

 private:
  static constexpr size_t kMargin = 32 * kLanes;
  static constexpr uint64_t kMark = 0x7FF8'5CBD'5CBD'5CBD;

  size_t rows_;
  size_t width_;
  size_t stride_;
  AlignedDoubles memory_;
};

}  // namespace scbd::check
