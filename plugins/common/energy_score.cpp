#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "common/score.hpp"

namespace scbd::plugins {
namespace {

// In median distances between rows. The distance to a datum farther out than this is so large that
// its rounding error competes with the effect of the parameters.
constexpr double kGrossOutlier = 1e8;

// On the line, with x and y measured from the data's median, the score splits into the Brownian
// kernel and m(x) = (|x| - mean |x - y|) / 2. Neither loses digits however far out x lies, and m is
// linear between the data, so it is exact after a binary search.
class EnergyOnLine : public Score {
 public:
  EnergyOnLine(Observations observed, double median)
      : Score(std::move(observed), {.shape = PairKernel::Shape::kBrownian, .centre = median}) {
    const PointSet rows = data().points();
    const auto n = static_cast<double>(data().row_count());
    knots_.assign(rows.values, rows.values + rows.count);
    knots_.resize(std::bit_ceil(rows.count + 1), std::numeric_limits<double>::infinity());

    // A gross outlier adds a constant to the loss. Capping that leaves the posterior as it is.
    const double cap = kGrossOutlier * data().median_distance();
    double constant = 0;
    for (size_t i = 0; i < rows.count; ++i) {
      constant -= rows.weights[i] / n * std::min(std::abs(rows.values[i] - median), cap) / 2;
    }

    // Piece j lies below knot j. Its slope comes from the data farther out than it, and its
    // intercept from those between it and the median.
    pieces_.resize(rows.count + 1, {0, constant});
    const size_t middle = data().position_at(0.5);
    const auto moment = [&](size_t i) {
      return rows.weights[i] / n * std::abs(rows.values[i] - median);
    };
    double below = 0;
    for (size_t j = 0; j <= rows.count; ++j) {
      pieces_[j].slope = (j <= middle ? -below : n - below) / n;
      below += rows.weights[j];
    }
    for (size_t j = middle; j < rows.count; ++j) {
      pieces_[j + 1].intercept = pieces_[j].intercept + moment(j);
    }
    for (size_t j = middle; j-- > 0;) {
      pieces_[j].intercept = pieces_[j + 1].intercept + moment(j);
    }
  }

  void data_terms(const PointSet& points, double* values) const override {
    // Several searches in step, with no branch, hide each other's waits for memory.
    for (size_t first = 0; first < points.count; first += SCBD_LANES) {
      const double* x = points.values + first;
      std::array<size_t, SCBD_LANES> below{};
      for (size_t step = knots_.size() / 2; step > 0; step /= 2) {
#pragma GCC unroll 8
        for (size_t i = 0; i < SCBD_LANES; ++i) {
          below[i] += step * static_cast<size_t>(knots_[below[i] + step - 1] < x[i]);
        }
      }
      for (size_t i = 0; i < SCBD_LANES; ++i) {
        const Piece& piece = pieces_[below[i]];
        values[first + i] = piece.slope * (x[i] - kernel().centre) + piece.intercept;
      }
    }
  }

  // The kernel is the length that two paths out from the centre share. So each stretch between
  // neighbouring points counts with the square of the weight beyond it.
  double self_sum(const PointSet& points, Workspace& workspace) const override {
    double total = 0;
    for (const double side : {-1.0, 1.0}) {
      auto& sorted = workspace.sorted;
      sorted.assign(1, {0, 0});
      for (size_t i = 0; i < points.count; ++i) {
        if (const double out = side * (points.values[i] - kernel().centre); out > 0) {
          sorted.emplace_back(out, points.weights[i]);
        }
      }
      std::sort(sorted.begin(), sorted.end());
      double beyond = 0;
      for (size_t i = sorted.size() - 1; i > 0; --i) {
        beyond += sorted[i].second;
        total += (sorted[i].first - sorted[i - 1].first) * beyond * beyond;
      }
    }
    return total;
  }

 private:
  struct Piece {
    double slope;
    double intercept;
  };
  std::vector<double> knots_;  // Padded to a power of two.
  std::vector<Piece> pieces_;
};

}  // namespace

void refuse_gross_outliers(const Observations& data) {
  const double limit = kGrossOutlier * data.median_distance();
  const size_t middle = data.position_at(0.5);
  for (size_t i = 0; i < data.points().count; ++i) {
    if (data.distance(i, middle) > limit) {
      throw sdk::BadInput(
          "a row lies over 1e8 typical distances from the others, so rounding would swamp the "
          "energy score; remove the row, or use the loss \"mmd\"");
    }
  }
}

std::unique_ptr<const Score> energy_score(Observations data) {
  if (data.dimension() == 1) {
    const double median = data.quantile(0.5);
    return std::make_unique<EnergyOnLine>(std::move(data), median);
  }
  refuse_gross_outliers(data);
  PairKernel kernel{.shape = PairKernel::Shape::kDistance, .dimension = data.dimension()};
  return std::make_unique<Score>(std::move(data), std::move(kernel));
}

}  // namespace scbd::plugins
