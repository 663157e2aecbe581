// The choices that define a weight.
#pragma once

#include <cstdint>
#include <string>

#include "input/block_design.hpp"

namespace scbd {

struct Candidate {
  BlockDesign blocks;
  size_t block_count = 2;  // K

  [[nodiscard]] uint64_t budget() const { return block_count * blocks.size; }  // M
  bool operator==(const Candidate&) const = default;
};

inline const char* estimator_name(Estimator estimator) {
  if (estimator == Estimator::kAllPairs) return "all-pairs";
  return estimator == Estimator::kCross ? "cross" : "pointwise";
}

// "lattice, K=2, B=6, cross pairs, widened 2.5x"
std::string describe(const Candidate& candidate);

}  // namespace scbd
