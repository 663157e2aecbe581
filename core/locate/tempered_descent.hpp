// Careful descents of the noisy potential.
//
// Each round holds the randomness fixed and descends at a temperature that hides the noise. Blocks
// then grow, and the temperature falls, until it is near 1.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "locate/descent.hpp"
#include "locate/search.hpp"

namespace scbd {

struct DescentsEnd {
  std::vector<Peak> peaks;      // The lowest first. Empty when no descent found a minimum.
  BlockDesign design;           // The last in use.
  std::vector<Vector> escapes;  // Directions in which descents ran away.
  bool out_of_steps = false;    // The lowest was still going down.
  std::string nan_message;      // Of the first NaN that they met.
};

// Says of a rough peak that refining it would be wasted.
using Settled = std::function<bool(const Peak&)>;

// Starts that are `near` their peaks have control variates from the first round on.
DescentsEnd descend_to_peaks(const Target& target, std::vector<LocalQuadratic> starts, bool near,
                             const Settled& settled, const SearchLimits& limits,
                             const Stream& stream, Work& work);

// The largest blocks of this family within the price, or its smallest. The size is 0 when the
// family has none.
BlockDesign design_at_price(const Target& target, BlockDesign family, double price);

// The same for each family with plain inputs: widening needs a known offset.
std::vector<BlockDesign> designs_at_price(const Target& target, const SearchLimits& limits,
                                          double price);

}  // namespace scbd
