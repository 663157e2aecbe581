#pragma once

#include <cstdint>

namespace scbd::plugins {

// Word `index` of the SplitMix64 stream that starts at `seed`: further seeds from a point's one.
constexpr uint64_t derived_seed(uint64_t seed, uint64_t index) {
  uint64_t bits = seed + (index + 1) * 0x9E3779B97F4A7C15ULL;
  bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL;
  bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL;
  return bits ^ (bits >> 31);
}

// In [0, 1).
constexpr double to_share(uint64_t word) { return static_cast<double>(word >> 11) * 0x1p-53; }

}  // namespace scbd::plugins
