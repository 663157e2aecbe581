#include "losses/gandk-mmd/normal_grid.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/gandk.hpp"

namespace scbd::plugins {
namespace {

constexpr double kRootTwoPi = 2.5066282746310002;
constexpr double kWidestInput = 7.5;  // The normal has a mass of 6e-14 beyond it.

}  // namespace

PointSet NormalGrid::place(const double* theta, size_t count) {
  double* z = inputs_.reserve(padded(count));
  double* x = values_.reserve(count + SCBD_LANES);
  double* weights = weights_.reserve(count + SCBD_LANES);
  const double step = 2 * kWidestInput / static_cast<double>(count);
  for (size_t i = 0; i < count; ++i) {
    z[i] = (static_cast<double>(i) + 0.5) * step - kWidestInput;
    weights[i] = step * std::exp(-z[i] * z[i] / 2) / kRootTwoPi;
  }
  gandk_quantiles(theta, z, count, x);
  nodes_ = {x, count, count, weights};
  return nodes_;
}

double NormalGrid::pair_excess(double bandwidth) const {
  double excess = 0;
  for (size_t i = 1; i + 1 < nodes_.count; ++i) {
    const double s = std::abs(nodes_.values[i + 1] - nodes_.values[i - 1]) / (2 * bandwidth);
    if (s > 0.7) {  // Below it, the sum and the integral agree to 1e-17.
      double sum = 1;
      for (int j = 1; j * s < 9; ++j) {
        sum += 2 * std::exp(-j * s * j * s / 2);
      }
      excess += nodes_.weights[i] * nodes_.weights[i] * (sum - kRootTwoPi / s);
    }
  }
  return excess;
}

double NormalGrid::unseen_data(const Observations& data, double bandwidth) const {
  double unseen = 0;
  for (size_t i = 1; i < nodes_.count; ++i) {
    const auto [lower, upper] = std::minmax(nodes_.values[i - 1], nodes_.values[i]);
    if (const double s = (upper - lower) / bandwidth; s > 1) {
      const PointSet rows = data.between(lower, upper);
      unseen += std::accumulate(rows.weights, rows.weights + rows.count, 0.0) * kRootTwoPi / s *
                std::max(nodes_.weights[i - 1], nodes_.weights[i]);
    }
  }
  return unseen / static_cast<double>(data.row_count());
}

}  // namespace scbd::plugins
