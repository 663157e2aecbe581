// Block estimates from all pairs of one set of simulations, in time proportional to their number.
//
// The loss is |E f|^2 + E s, for the mean features f and remainder s of a group of simulated rows
// (sdk/include/scbd/ext/features.h). Groups are independent, so the mean of <f_a, f_b> over pairs
// of distinct groups is unbiased for |E f|^2. Running sums give it in one pass.
#pragma once

#include <functional>
#include <span>

#include "base/matrix.hpp"
#include "base/random.hpp"
#include "runtime/features.hpp"

namespace scbd {

// From two or more groups, each `width` numbers: its features, then its remainder.
double all_pairs_loss(std::span<const double> groups, size_t width);

// The size of a block at theta, over its nominal size B. It depends on theta alone, so each weight
// keeps its mean, and the target is that of blocks of one size. One copy serves one thread.
using SizeFactor = std::function<double(std::span<const double> theta)>;

// The groups in a block that nominally has `groups`.
size_t scaled_groups(size_t groups, double size_factor);

// How the rows of a block are grouped. A block's size is a multiple of the group's.
struct FeatureGroups {
  FeatureBasis basis;
  size_t set_size = 1;
  SizeFactor size_factor = [](std::span<const double> /*theta*/) { return 1.0; };
  double largest_factor = 1;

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
