#include "losses/learned-likelihood/edge.hpp"

#include <algorithm>

namespace scbd::plugins {
namespace {

// Infinite where a value passes the edge, or none comes near it.
double mean_distance(const scbd_simulations& simulations, size_t parameter_count, size_t column,
                     const CellKind& kind, const Edge& edge) {
  constexpr double kNear = 0.15;  // In mean distances.
  const double* values = simulations.rows->cells + column * simulations.rows->stride;
  double least = HUGE_VAL;
  double sum = 0;
  double count = 0;
  for (size_t b = 0, row = 0; b < simulations.batch_count; ++b) {
    const double place = simulations.thetas[b * parameter_count + edge.parameter];
    if (edge.folded && place < 0) return HUGE_VAL;
    for (; row < simulations.batch_ends[b]; ++row) {
      if (!std::isfinite(values[row]) || kind.is_apart(values[row])) continue;
      const double distance = edge.distance(values[row], place);
      if (distance <= 0) return HUGE_VAL;
      least = std::min(least, distance);
      sum += distance;
      ++count;
    }
  }
  return least * count < kNear * sum ? sum / count : HUGE_VAL;
}

}  // namespace

std::optional<Edge> find_edge(const scbd_simulations& simulations, size_t parameter_count,
                              size_t column, const CellKind& kind) {
  std::optional<Edge> nearest;
  double least = HUGE_VAL;
  for (size_t j = 0; j < parameter_count; ++j) {
    for (const Edge& edge : {Edge{j, 1}, Edge{j, -1}, Edge{j, 1, true}}) {
      const double distance = mean_distance(simulations, parameter_count, column, kind, edge);
      if (distance >= least) continue;
      least = distance;
      nearest = edge;
    }
  }
  return nearest;
}

}  // namespace scbd::plugins
