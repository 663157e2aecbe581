// How heavy the tails of a sample are.
#pragma once

#include <vector>

namespace scbd {

struct TailShape {
  // The shape k of a generalised Pareto law fitted to the largest distances from the median.
  // Moments of order 1 / k and above do not exist. It is 0 for an exponential tail, 1 for Cauchy's,
  // and 0 too when there are too few distinct values to tell.
  double pareto_k = 0;
  // The largest of those distances, in units of the sd of a normal with the same quartiles.
  double farthest = 0;
};

// From the largest `tail_share` of the distances.
TailShape tail_shape(std::vector<double> values, double tail_share);

// Pareto smoothing (Vehtari, Simpson, Gelman, Yao and Gabry 2024): replaces the largest weights by
// the quantiles of a generalised Pareto law that is fitted to them, and returns its shape k.
double smooth_log_weights(std::vector<double>& log_weights);

}  // namespace scbd
