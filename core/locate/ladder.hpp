// Measures the noise of every family at growing block sizes, and drops the families that lag.
#pragma once

#include <vector>

#include "base/matrix.hpp"
#include "base/random.hpp"
#include "base/work.hpp"
#include "locate/families.hpp"

namespace scbd {

struct Rung {
  BlockDesign design;
  double price = 0;
  Vector noises;  // beta^2 times the variance of one block, at each possible state; ascending.

  [[nodiscard]] double mean_noise() const;
  // What most states stay below; one wild state counts for little.
  [[nodiscard]] double typical_noise() const;
  // Constant in the block size at Monte Carlo rates, so it compares rungs of nearby prices.
  [[nodiscard]] double waste() const { return mean_noise() * price; }
};

Rung measure_rung(const Target& target, const BlockDesign& design,
                  const std::vector<Vector>& states, size_t blocks, const Stream& stream,
                  Work& work);

class Ladder {
 public:
  // Sizes that `settings` lists are tried whatever their price.
  Ladder(Target target, const BlockSettings& settings, std::vector<Vector> states,
         const Stream& stream, double most_price);

  // Of the cheapest rung that is not yet measured; infinite at the top.
  [[nodiscard]] double next_price() const;

  // Measures the rungs at about that price. The least wasteful comes first.
  std::vector<Rung> climb(Work& work);

 private:
  struct Climber {
    BlockDesign next;  // Of size 0 when it has stopped.
    double lag = 0;    // Its last waste over the leader's.
  };

  void aim(Climber& climber, size_t at_least) const;

  Target target_;
  std::vector<size_t> listed_sizes_;
  std::vector<Vector> states_;
  Stream stream_;
  double most_price_;
  std::vector<Climber> climbers_;
  double leading_waste_;
  uint64_t measured_ = 0;
};

// The cheapest rung whose noise at a typical state is at most `noise`, or else the quietest.
Rung quiet_rung(Ladder ladder, double noise, Work& work);

}  // namespace scbd
