// Sign-weighted kernel densities, for pictures.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace scbd {

// Points in order. In a contour, a NaN ends each closed loop.
struct Curve {
  std::vector<double> x;
  std::vector<double> y;
};

// Over the central 99.8% of the values; negative where negative draws prevail. `ess` sets the
// bandwidth. Empty when the values are all alike or the signs' sum is not positive, like the next.
Curve marginal_density(std::span<const double> values, std::span<const int8_t> signs, double ess);

// For each of `masses`, the edge of the smallest region that holds it.
std::vector<Curve> hpd_contours(std::span<const double> x, std::span<const double> y,
                                std::span<const int8_t> signs, double ess,
                                std::span<const double> masses);

// Sign-weighted; zero when it is undefined.
double correlation(std::span<const double> x, std::span<const double> y,
                   std::span<const int8_t> signs);

}  // namespace scbd
