#pragma once

#include <cstdint>

#include "base/matrix.hpp"

namespace scbd {

// One batch of a simulator, or of a loss that has none.
struct StoredCall {
  Vector theta;
  uint64_t table_row = 0;  // Whose covariates every point has.
  uint64_t seed = 0;
  uint64_t points = 0;
  Vector values;  // Row after row. Empty where theta is impossible.
};

// What one replay costs.
inline uint64_t points_in(const std::vector<StoredCall>& calls) {
  uint64_t points = 0;
  for (const StoredCall& call : calls) points += call.points;
  return points;
}

}  // namespace scbd
