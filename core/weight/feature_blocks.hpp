// Block estimates from all pairs of one set of simulations, in time proportional to their number.
//
// The loss is |E f|^2 + E s, for the mean features f and remainder s of a group of simulated rows
// (sdk/include/scbd/ext/features.h). Groups are independent, so the mean of <f_a, f_b> over pairs
// of distinct groups is unbiased for |E f|^2. Running sums give it in one pass.
#pragma once

#include <span>

#include "base/matrix.hpp"
#include "base/random.hpp"
#include "runtime/features.hpp"

namespace scbd {

// From two or more groups, each `width` numbers: its features, then its remainder.
double all_pairs_loss(std::span<const double> groups, size_t width);

// How the rows of a block are grouped. A block's size B is a multiple of the group's.
struct FeatureGroups {
  FeatureBasis basis;
  size_t set_size = 1;

  [[nodiscard]] size_t group_size() const { return 2 * set_size; }
  [[nodiscard]] size_t width() const { return basis.feature_count() + 1; }
};

// The name of a rule whose points are independent, as those of these blocks are.
std::string independent_rule(const Registry& registry);

// For one thread. Only the constructor allocates.
class GroupSimulator {
 public:
  GroupSimulator(const Loss& loss, FeatureGroups groups, size_t most_groups);

  // `count` groups, laid out for all_pairs_loss and valid until the next call. Empty when theta is
  // impossible.
  std::span<const double> simulate(LossSession& session, LossSession::Theta theta,
                                   const Stream& stream, size_t count);

 private:
  FeatureGroups groups_;
  Vector rows_;
  Vector features_;
  Vector remainders_;
  Vector joined_;
};

}  // namespace scbd
