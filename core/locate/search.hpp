// Finds the posterior's peaks from the prior and the noisy loss alone.
//
// A few careful descents find the first. Then hundreds of cheap ones, from the prior and from about
// the peaks, look for others. Each that ends apart from every known peak is followed with care.
#pragma once

#include <functional>

#include "base/work.hpp"
#include "locate/peak.hpp"
#include "weight/candidate.hpp"
#include "weight/target.hpp"

namespace scbd {

struct Modes {
  SearchRecord record;
  double beta = 0;     // At which they were found.
  double loss = 0;     // At the heaviest peak.
  BlockDesign design;  // With which that was found.
  std::vector<Warning> warnings;
};

// What the locate stage may use.
struct SearchLimits {
  std::vector<std::string> rules;
  double most_price = 0;  // No block costs much more than this many simulator calls.
  bool chooses_blocks =
      false;  // The run must find blocks of at most that price that bear its beta.
};

// Gives the beta to go on with, from the first peaks that are found at the present one.
using BetaFromPeaks = std::function<double(const std::vector<Component>& peaks)>;

// `hints` are states worth trying. Without `choose_beta`, the target's beta stays.
Modes find_modes(const Target& target, const std::vector<Vector>& hints, const SearchLimits& limits,
                 const BetaFromPeaks& choose_beta, const Stream& stream, Work& work);

// The target with control variates about this state, when its loss offers them.
Target prepared_at(Target target, const Vector& state);

}  // namespace scbd
