// The posterior against which the compare study measures each method's error.
#pragma once

#include "studies/common.hpp"

namespace scbd {

struct Yardstick {
  std::string source;  // In words.
  Vector means;
  Vector sds;
  Vector errors;               // Of the means; 0 for given states.
  std::vector<Vector> states;  // A few hundred of equal mass.
};

// On study.states if there are any. Otherwise from long chains on the exact loss, or on blocks
// with very little noise.
Yardstick make_yardstick(Study& study, const Target& target, const PilotEstimate& pilot);

}  // namespace scbd
