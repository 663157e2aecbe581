#include "common/gauss_boxes.hpp"

#include <algorithm>
#include <cmath>

namespace scbd::plugins {
namespace {

constexpr size_t kOrders = 17;
using Derivatives = std::array<double, kOrders>;

constexpr std::array kInverseFactorials{1.0,         1.0,         1.0 / 2,   1.0 / 6,
                                        1.0 / 24,    1.0 / 120,   1.0 / 720, 1.0 / 5040,
                                        1.0 / 40320, 1.0 / 362880};

// Those of the kernel at a whole number of boxes, by the recurrence of the Hermite functions.
const Derivatives& derivatives_at(double gap) {
  static const auto kTable = [] {
    constexpr double kVariance = kBoxesPerBandwidth * kBoxesPerBandwidth;
    std::array<Derivatives, 2 * kGaussianReach + 1> table{};
    double u = -kGaussianReach;
    for (Derivatives& row : table) {
      row[0] = std::exp(-u * u / (2 * kVariance));
      row[1] = -u * row[0] / kVariance;
      for (size_t r = 1; r + 1 < kOrders; ++r) {
        row[r + 1] = -(u * row[r] + static_cast<double>(r) * row[r - 1]) / kVariance;
      }
      u += 1;
    }
    return table;
  }();
  return kTable[static_cast<size_t>(gap + kGaussianReach)];
}

}  // namespace

void GaussBoxes::Box::add(double u, double weight) {
  const double offset = position - u;
  double term = weight;
#pragma GCC unroll 10
  for (double& moment : moments) {
    moment += term;
    term *= offset;
  }
}

void GaussBoxes::gather(const PointSet& points, double origin, double bandwidth) {
  constexpr double kFarthest = 1e300;  // Keeps differences of positions finite.
  const double scale = kBoxesPerBandwidth / bandwidth;
  placed_.resize(points.count);
  double lowest = kFarthest;
  double highest = -kFarthest;
  for (size_t i = 0; i < points.count; ++i) {
    const double u = std::clamp((points.values[i] - origin) * scale, -kFarthest, kFarthest);
    placed_[i] = {u, points.weights[i]};
    lowest = std::min(lowest, u);
    highest = std::max(highest, u);
  }

  boxes_.clear();
  const double first = std::rint(lowest);
  const double span = std::rint(highest) - first;
  if (span >= 0 && span < static_cast<double>(points.count)) {  // Few boxes: no need to sort.
    for (size_t index = 0; index <= static_cast<size_t>(span); ++index) {
      boxes_.push_back({first + static_cast<double>(index)});
    }
    for (const auto& [u, weight] : placed_) {
      boxes_[static_cast<size_t>(std::rint(u) - first)].add(u, weight);
    }
    std::erase_if(boxes_, [](const Box& box) { return box.moments[0] == 0; });
  } else {
    if (!std::is_sorted(placed_.begin(), placed_.end())) {
      std::sort(placed_.begin(), placed_.end());
    }
    for (const auto& [u, weight] : placed_) {
      if (boxes_.empty() || boxes_.back().position != std::rint(u)) {
        boxes_.push_back({std::rint(u)});
      }
      boxes_.back().add(u, weight);
    }
  }
  for (Box& box : boxes_) {
    for (size_t q = 0; q < kMoments; ++q) {
      box.moments[q] *= kInverseFactorials[q];
    }
  }
}

double GaussBoxes::self_sum() const {
  double total = 0;
  for (auto box = boxes_.begin(); box != boxes_.end(); ++box) {
    // The derivatives, at this box's middle, of the sum over itself and twice the later boxes.
    std::array<double, kMoments> field{};
    for (auto other = box;
         other != boxes_.end() && other->position - box->position <= kGaussianReach; ++other) {
      const Derivatives& kernel = derivatives_at(box->position - other->position);
#pragma GCC unroll 10
      for (size_t q = 0; q < kMoments; ++q) {
        const double moment = other->moments[q] * (other == box ? 1 : 2);
#pragma GCC unroll 10
        for (size_t p = 0; p + q < kMoments; ++p) {
          field[p] += moment * kernel[p + q];
        }
      }
    }
    for (size_t p = 0; p < kMoments; ++p) {
      total += (p % 2 == 0 ? field[p] : -field[p]) * box->moments[p];
    }
  }
  return total;
}

std::vector<BoxPolynomial> GaussBoxes::polynomials(double first, size_t count) const {
  std::vector<BoxPolynomial> table(count);
  const double last = first + static_cast<double>(count - 1);
  for (const Box& box : boxes_) {
    const double from = std::max(first, box.position - kGaussianReach);
    const double to = std::min(last, box.position + kGaussianReach);
    if (from > to) {
      continue;
    }
    for (auto index = static_cast<size_t>(from - first); index <= static_cast<size_t>(to - first);
         ++index) {
      const Derivatives& kernel = derivatives_at(first + static_cast<double>(index) - box.position);
      auto& coefficients = table[index].coefficients;
      for (size_t p = 0; p < coefficients.size(); ++p) {
        double derivative = 0;
#pragma GCC unroll 10
        for (size_t q = 0; q < kMoments; ++q) {
          derivative += box.moments[q] * kernel[p + q];
        }
        coefficients[p] += derivative * kInverseFactorials[p];
      }
    }
  }
  return table;
}

}  // namespace scbd::plugins
