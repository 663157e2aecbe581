#pragma once

#include <cstddef>
#include <string>

namespace scbd {

enum class Estimator { kPointwise, kCross, kAllPairs };

// How one block estimate is made.
struct BlockDesign {
  std::string rule;
  size_t size = 1;   // B
  double widen = 1;  // s, for normal inputs.
  bool tent = false;
  Estimator estimator = Estimator::kPointwise;

  bool operator==(const BlockDesign&) const = default;
};

}  // namespace scbd
