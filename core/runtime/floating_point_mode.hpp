#pragma once

#include <cfenv>
#include <limits>

namespace scbd {

// Of this thread, now. Found by experiment, which works on every processor.
struct FloatingPointMode {
  int rounding = std::fegetround();
  bool subnormals = [] {
    volatile double tiny = std::numeric_limits<double>::min();
    tiny = tiny / 4;
    return tiny * 4 == std::numeric_limits<double>::min();
  }();
  bool long_precision = [] {
    const volatile long double one = 1;
    return one + std::numeric_limits<long double>::epsilon() != one;
  }();

  bool operator==(const FloatingPointMode&) const = default;
};

}  // namespace scbd
