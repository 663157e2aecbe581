#include "weight/candidate.hpp"

#include <fmt/format.h>

namespace scbd {

std::string describe(const Candidate& candidate) {
  const BlockDesign& blocks = candidate.blocks;
  return fmt::format("{}, K={}, B={}{}{}{}", blocks.rule, candidate.block_count, blocks.size,
                     blocks.estimator == Estimator::kCross      ? ", cross pairs"
                     : blocks.estimator == Estimator::kAllPairs ? ", all pairs"
                                                                : "",
                     blocks.widen != 1 ? fmt::format(", widened {}x", blocks.widen) : "",
                     blocks.tent ? ", tent map" : "");
}

}  // namespace scbd
