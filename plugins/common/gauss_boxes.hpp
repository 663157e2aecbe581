// Gaussian sums over points on the line, in time linear in the points (a fast Gauss transform).
//
// Points are gathered into boxes an eighth of a bandwidth wide, and a box acts through the moments
// of its points about its middle. Every Taylor series here is cut off with an error under 1e-12 for
// each unit of weight. Positions are in boxes: u = (x - origin) * kBoxesPerBandwidth / h.
#pragma once

#include <array>
#include <utility>
#include <vector>

#include "common/pair_kernels.hpp"

namespace scbd::plugins {

inline constexpr double kBoxesPerBandwidth = 8;

// In boxes. The kernel has fallen to 1e-14 there.
inline constexpr int kGaussianReach = 64;

// The Taylor coefficients of a Gaussian sum about the middle of a box: one cache line.
struct alignas(64) BoxPolynomial {
  std::array<double, 8> coefficients{};
};

class GaussBoxes {
 public:
  // Replaces the points, which are finite and weighted. Memory is kept from call to call.
  void gather(const PointSet& points, double origin, double bandwidth);

  // The sum over i and j of w_i w_j k(x_i, x_j).
  [[nodiscard]] double self_sum() const;

  // The sum over i of w_i k(x, x_i), as a polynomial in each of `count` boxes from `first` on.
  [[nodiscard]] std::vector<BoxPolynomial> polynomials(double first, size_t count) const;

 private:
  static constexpr size_t kMoments = 10;
  struct Box {
    double position = 0;
    std::array<double, kMoments> moments{};  // The sums of w (position - u)^q / q!.
    void add(double u, double weight);
  };

  std::vector<std::pair<double, double>> placed_;  // u and w.
  std::vector<Box> boxes_;                         // Occupied ones, in order.
};

}  // namespace scbd::plugins
