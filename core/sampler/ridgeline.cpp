// Every peak and saddle of two normals lies on the curve that minimises (1 - s) D_a + s D_b for s
// from 0 to 1, where D is the squared distance from a centre (Ray and Lindsay, 2005).
#include "sampler/ridgeline.hpp"

#include <algorithm>
#include <cmath>

#include "sampler/mixture.hpp"

namespace scbd {

double ridgeline_ratio(const Component& a, const Component& b) {
  // Coordinates in which a is N(0, I), and b has independent axes.
  Matrix covariance = Matrix::zero(a.centre.size());
  for (Vector axis : axes_of(b)) {
    solve_lower(a.scale, axis);
    covariance.add_outer(axis, 1);
  }
  const Eigensystem system = symmetric_eigensystem(covariance);
  Vector gap = plus(b.centre, -1, a.centre);
  solve_lower(a.scale, gap);
  Vector centre(gap.size());
  for (size_t k = 0; k < gap.size(); ++k) {
    for (size_t j = 0; j < gap.size(); ++j) centre[k] += system.vectors[k][j] * gap[j];
  }
  const double height_of_b =
      b.weight / a.weight * std::exp(log_diagonal_product(a.scale) - log_diagonal_product(b.scale));
  // `odds` is s / (1 - s).
  const auto density = [&](double odds) {
    double from_a = 0;
    double from_b = 0;
    for (size_t k = 0; k < gap.size(); ++k) {
      const double x = centre[k] * odds / (odds + system.values[k]);
      from_a += x * x;
      from_b += std::pow(x - centre[k], 2) / system.values[k];
    }
    return std::exp(-from_a / 2) + height_of_b * std::exp(-from_b / 2);
  };
  constexpr int kSteps = 160;  // On each side, to odds of e^40.
  Vector densities;
  for (int step = -kSteps; step <= kSteps; ++step)
    densities.push_back(density(std::exp(step / 4.0)));
  return std::ranges::min(densities) / std::min(densities.front(), densities.back());
}

}  // namespace scbd
