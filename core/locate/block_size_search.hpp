// Measures the noise of every family at growing block sizes, and drops the families that lag.
#pragma once

#include <optional>
#include <vector>

#include "base/matrix.hpp"
#include "base/random.hpp"
#include "base/work.hpp"
#include "locate/families.hpp"

namespace scbd {

// What one block of a design costs, and how noisy it is.
struct BlockNoise {
  BlockDesign design;
  double price = 0;  // In simulator calls.
  Vector noises;     // beta^2 times the variance of one block, at each possible state; ascending.

  [[nodiscard]] double mean_noise() const;
  // What most states stay below; one wild state counts for little.
  [[nodiscard]] double typical_noise() const;
  // Variance times cost. It is constant in the block size at Monte Carlo rates, so it compares
  // designs of nearby prices.
  [[nodiscard]] double inefficiency() const { return mean_noise() * price; }
};

BlockNoise measure_block_noise(const Target& target, const BlockDesign& design,
                               const std::vector<Vector>& states, size_t blocks,
                               const Stream& stream, Work& work);

class BlockSizeSearch {
 public:
  // Sizes that `settings` lists are tried whatever their price.
  BlockSizeSearch(Target target, const BlockSettings& settings, std::vector<Vector> states,
                  const Stream& stream, double most_price);

  // Of the cheapest design that is not yet measured; infinite when none is left.
  [[nodiscard]] double next_price() const;

  // Measures the designs at about that price. The most efficient comes first.
  std::vector<BlockNoise> measure_next(Work& work);

  // Measures on, below this price, until a typical state has at most this noise. Gives the
  // quietest.
  std::optional<BlockNoise> grow_until(double noise, double price_limit, Work& work);

 private:
  struct Family {
    BlockDesign next;  // Of size 0 when it has stopped.
    double lag = 0;    // Its last inefficiency over the leader's.
  };

  void choose_next_size(Family& growing, size_t at_least) const;
  std::vector<BlockNoise> measure_level(const std::vector<BlockDesign>& designs, Work& work);

  Target target_;
  std::vector<size_t> listed_sizes_;
  std::vector<Vector> states_;
  Stream stream_;
  double most_price_;
  std::vector<Family> families_;
  double leading_inefficiency_;
  uint64_t measurement_count_ = 0;
};

// The cheapest design whose noise at a typical state is at most `noise`, or else the quietest.
BlockNoise cheapest_quiet_blocks(BlockSizeSearch& size_search, double noise, Work& work);

}  // namespace scbd
