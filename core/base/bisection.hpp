#pragma once

#include <bit>
#include <cstdint>
#include <numeric>

namespace scbd {

// The first double in (low, high] at which `reached` holds. Halving the doubles between, not the
// distance, takes at most 64 steps at any scale.
template <class Predicate>
double first_reached(double low, double high, const Predicate& reached) {
  // Its own inverse: between a double's bits and an integer of the same order.
  const auto reorder = [](int64_t bits) { return bits < 0 ? INT64_MIN - bits : bits; };
  int64_t below = reorder(std::bit_cast<int64_t>(low));
  int64_t above = reorder(std::bit_cast<int64_t>(high));
  while (below + 1 < above) {
    const int64_t middle = std::midpoint(below, above);
    (reached(std::bit_cast<double>(reorder(middle))) ? above : below) = middle;
  }
  return std::bit_cast<double>(reorder(above));
}

}  // namespace scbd
