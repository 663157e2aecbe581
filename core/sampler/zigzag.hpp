// Stochastic-gradient Zig-Zag, thinned exactly under the loss's affine bound.
//
// It moves on states, not on unconstrained positions, and turns round at the prior's bounds.
// ChainPoint::position only says where a chain starts.
#pragma once

#include "base/work.hpp"
#include "problem/prior_force.hpp"
#include "sampler/kernel.hpp"
#include "weight/target.hpp"

namespace scbd {

struct ZigZagPace {
  Vector speeds;        // For each free parameter.
  double interval = 1;  // The time between draws.

  static void named(auto& self, auto field) {
    field("speeds", self.speeds);
    field("interval", self.interval);
  }
};

// One step is one interval. A chain's acceptance is that of the thinning.
Dynamics zigzag_dynamics(const Target& target, std::vector<PriorForce> forces,
                         const ZigZagPace& pace);

// The largest ratio of a switching rate to its bound that the chain has met.
double largest_rate_ratio(const ChainState& chain);

// Averaged over states, for each free parameter j. Half of each is a switching rate at unit speed.
struct GradientSizes {
  Vector pathwise;  // E |beta dL/dtheta_j|
  Vector averaged;  // |E beta dL/dtheta_j|
};

GradientSizes gradient_sizes(const Target& target, const std::vector<Vector>& states, size_t points,
                             const Stream& stream, Work& work);

}  // namespace scbd
