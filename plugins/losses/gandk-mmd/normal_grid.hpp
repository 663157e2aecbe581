// The trapezoid rule for the g-and-k loss: equal steps in the normal input z.
#pragma once

#include "common/observations.hpp"
#include "common/scratch.hpp"

namespace scbd::plugins {

// It converges geometrically where neighbouring nodes lie within a bandwidth of each other. In a
// heavy tail they do not, and the two members below account for that.
class NormalGrid {
 public:
  // Lays out `count` nodes for theta. Their weights sum to 1.
  PointSet place(const double* theta, size_t count);

  // What the sum over pairs of nodes overstates E k(X, X') by. Against nodes s bandwidths apart, a
  // node collects the sum over j of exp(-(j s)^2 / 2) where the integral gives sqrt(2 pi) / s.
  [[nodiscard]] double pair_excess(double bandwidth) const;

  // About the part of E m(X) that belongs to data in gaps that are too wide for the nodes to see.
  [[nodiscard]] double unseen_data(const Observations& data, double bandwidth) const;

 private:
  Scratch inputs_;
  Scratch values_;
  Scratch weights_;
  PointSet nodes_;
};

}  // namespace scbd::plugins
