// Finds the posterior's modes from the prior and the noisy loss alone.
//
// Each round holds the randomness fixed and descends the posterior at a temperature that hides
// the noise. Blocks then grow, and the temperature falls, until it is near 1.
#pragma once

#include "base/work.hpp"
#include "sampler/mixture.hpp"
#include "weight/candidate.hpp"
#include "weight/target.hpp"

namespace scbd {

struct Modes {
  std::vector<Component> shapes;  // Normal approximations, weighted by mass; the heaviest first.
  double loss = 0;                // At the first one's centre.
  BlockDesign design;             // The last that the search used.
  std::vector<Warning> warnings;
};

// What the locate stage may use.
struct SearchLimits {
  std::vector<std::string> rules;
  double most_price = 0;  // No block costs much more than this many simulator calls.
};

// `hints` are states worth trying.
Modes find_modes(Target target, const std::vector<Vector>& hints, const SearchLimits& limits,
                 const Stream& stream, Work& work);

// The target with control variates about this state, when its loss offers them.
Target prepared_at(Target target, const Vector& state);

}  // namespace scbd
