#pragma once

#include <limits>

namespace scbd {

// The number sign * exp(log_abs). Zero has sign 0; an underflow is never zero.
struct SignedLog {
  int sign = 0;
  double log_abs = -std::numeric_limits<double>::infinity();
};

}  // namespace scbd
