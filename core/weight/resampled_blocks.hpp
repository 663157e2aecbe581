// Weights resampled from one pool of simulations, in place of new simulations for each.
//
// Groups of rows are independent and alike, so blocks drawn from a pool of them, with replacement,
// have nearly the law of real blocks, and the pool's own loss is their exact mean. One pool serves
// every K and B. It cannot show an event that is rarer than its own size.
#pragma once

#include <span>
#include <vector>

#include "base/matrix.hpp"
#include "base/random.hpp"
#include "weight/tally.hpp"

namespace scbd {

struct ResampledWeights {
  size_t groups_per_block = 2;  // Nominal.
  size_t block_count = 2;       // K
  size_t blocks = 0;            // Drawn from each batch of the pool.
  double beta = 0;
};

// The groups at one state, in disjoint batches. The spread between batches therefore includes the
// noise of the pool itself.
class GroupPool {
 public:
  // `groups` is laid out for all_pairs_loss, and is empty at an impossible state.
  GroupPool(std::span<const double> groups, size_t width, size_t batches, double size_factor = 1);

  [[nodiscard]] bool possible() const { return per_batch_ > 0; }

  // Of a block estimate from nominally this many groups.
  [[nodiscard]] double block_variance(size_t groups) const;

  // One tally for each batch, of corrected weights relative to the exact loss.
  [[nodiscard]] std::vector<Tally> tallies(const ResampledWeights& weights,
                                           const Stream& stream) const;

 private:
  [[nodiscard]] Vector block_errors(size_t batch, const ResampledWeights& weights,
                                    Random& random) const;

  size_t batches_;
  double size_factor_;
  size_t per_batch_ = 0;
  size_t stride_ = 0;
  // With e a group's features less their mean m, a block's error is the mean of 2 <m, e> + s, plus
  // the mean of <e_a, e_b> over its pairs.
  Vector linear_;
  std::vector<float> residuals_;  // e over `unit_`, padded to `stride_`.
  Vector squares_;
  double unit_ = 1;
  double linear_variance_ = 0;
  double pair_variance_ = 0;
};

// E Z exp(beta loss) for the corrected weight Z of K blocks, each of which has the law of `errors`:
// beta times a block's deviation from the loss. It has far less noise than a mean of weights.
double corrected_factor(std::span<const double> errors, size_t block_count, Random& random);

}  // namespace scbd
