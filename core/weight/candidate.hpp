// The choices that define a weight.
#pragma once

#include <cstdint>
#include <string>

namespace scbd {

enum class Estimator { kPointwise, kCross };

// How one block estimate is made.
struct BlockDesign {
  std::string rule;
  size_t size = 1;   // B
  double widen = 1;  // s, for normal inputs.
  bool tent = false;
  Estimator estimator = Estimator::kPointwise;

  bool operator==(const BlockDesign&) const = default;
};

struct Candidate {
  BlockDesign blocks;
  size_t block_count = 2;  // K

  [[nodiscard]] uint64_t budget() const { return block_count * blocks.size; }  // M
  bool operator==(const Candidate&) const = default;
};

inline const char* estimator_name(Estimator estimator) {
  return estimator == Estimator::kCross ? "cross" : "pointwise";
}

// "lattice, K=2, B=6, cross pairs, widened 2.5x"
std::string describe(const Candidate& candidate);

}  // namespace scbd
