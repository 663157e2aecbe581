// The race, which orders candidates by the cost of an effective draw.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Race {
  // The values of K. The cost is flat near its least, so a few values serve.
  static constexpr std::array<size_t, 6> kBlockCounts{2, 3, 4, 6, 8, 12};
};
using RacePolicy = TuningPolicy::Race;

}  // namespace scbd
