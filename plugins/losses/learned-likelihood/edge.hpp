// A parameter that no value of a column passes, as no reaction time is below its delay.
//
// A mixture would blur that edge, and with it the parameter. On the logarithm of the distance from
// the edge, the law is smooth again.
#pragma once

#include <scbd/ext/learner.h>

#include <cmath>
#include <optional>

#include "losses/learned-likelihood/cell_kind.hpp"

namespace scbd::plugins {

struct Edge {
  // On the network's scale, the negative values of a folded column lie this far below the others.
  static constexpr double kFoldOffset = 6;

  size_t parameter = 0;
  double side = 1;      // -1 where the values lie below the edge.
  bool folded = false;  // It bounds their size, as with times that carry the sign of a choice.

  [[nodiscard]] double distance(double value, double edge) const {
    return side * ((folded ? std::abs(value) : value) - edge);
  }
};

// The nearest such parameter, if the values come close to it. The column must be continuous.
std::optional<Edge> find_edge(const scbd_simulations& simulations, size_t parameter_count,
                              size_t column, const CellKind& kind);

}  // namespace scbd::plugins
