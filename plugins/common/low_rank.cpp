#include "common/low_rank.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "common/derived_seed.hpp"

namespace scbd::plugins {
namespace {

// A residual below this share of k(x, x) is rounding error.
constexpr double kRoundingResidual = 1e-13;

void kernel_column(const PairKernel& kernel, const PointSet& from, size_t point, const PointSet& to,
                   double* values) {
  const double one = 1;
  kernel.sums({from.values + point, 1, from.stride, &one}, to, values);
}

// Each point's weight times its residual.
std::vector<double> weighted_residuals(const PairKernel& kernel, const Landmarks& landmarks,
                                       const PointSet& points) {
  std::vector<double> residuals(points.count);
  landmarks.project(kernel, points, [&](size_t first, const Dense& psi) {
    for (size_t i = 0; i < psi.columns(); ++i) {
      const double* column = psi.column(i);
      const double kept = std::inner_product(column, column + psi.rows(), column, 0.0);
      residuals[first + i] =
          points.weights[first + i] * std::max(kernel.diagonal(points, first + i) - kept, 0.0);
    }
  });
  return residuals;
}

}  // namespace

Dense Landmarks::kernel_sums(const PairKernel& kernel, const PointSet& others) const {
  // In stretches, so that rounding grows slowly with the number of points.
  constexpr size_t kStretch = 256;
  Dense total(count(), 1);
  Dense part(count(), 1);
  for (size_t first = 0; first < others.count; first += kStretch) {
    kernel.sums(others.part(first, std::min(kStretch, others.count - first)), points.points(),
                part.column(0));
    for (size_t k = 0; k < count(); ++k) {
      total(k, 0) += part(k, 0);
    }
  }
  return total;
}

void Landmarks::project(const PairKernel& kernel, const PointSet& others,
                        const std::function<void(size_t, Dense&)>& use) const {
  constexpr size_t kTile = 128;
  Dense values;
  Dense psi;
  for (size_t first = 0; first < others.count; first += kTile) {
    values.reset(count(), std::min(kTile, others.count - first));
    for (size_t i = 0; i < values.columns(); ++i) {
      kernel_column(kernel, others, first + i, points.points(), values.column(i));
    }
    multiply_lower(inverse_factor, values, psi);
    use(first, psi);
  }
}

PivotedCholesky::PivotedCholesky(const PairKernel& kernel, const PointCloud& candidates,
                                 size_t given, size_t most_landmarks)
    : kernel_(kernel),
      candidates_(candidates),
      most_landmarks_(std::min(most_landmarks, candidates.count())),
      factor_(candidates.count(), 0) {
  factor_.reserve_columns(most_landmarks_);
  for (size_t i = 0; i < candidates.count(); ++i) {
    residuals_.push_back(kernel.diagonal(candidates.points(), i));
    trace_ += candidates.weights()[i] * residuals_[i];
  }
  for (size_t i = 0; i < given; ++i) {
    pivot_on(i);
  }
}

void PivotedCholesky::pivot_on(size_t candidate) {
  const PointSet points = candidates_.points();
  const size_t rank = pivots_.size();
  std::vector<double> minus_row(rank);
  for (size_t k = 0; k < rank; ++k) {
    minus_row[k] = -factor_(candidate, k);
  }
  factor_.add_column();
  double* column = factor_.column(rank);
  kernel_column(kernel_, points, candidate, points, column);
  std::fill(column + points.count, column + factor_.stride(), 0.0);
  Product{points.count, rank, 1, factor_.column(0), factor_.stride(), minus_row.data(), 1, 0,
          column,       0}
      .add();
  column[candidate] =
      std::max(column[candidate], kRoundingResidual / 2 * kernel_.diagonal(points, candidate));
  const double scale = 1 / std::sqrt(column[candidate]);
  trace_ = 0;
  for (size_t i = 0; i < points.count; ++i) {
    column[i] *= scale;
    const double left = residuals_[i] - column[i] * column[i];
    residuals_[i] =
        left > kRoundingResidual * kernel_.diagonal(points, i) && i != candidate ? left : 0;
    trace_ += points.weights[i] * residuals_[i];
  }
  pivots_.push_back(candidate);
}

bool PivotedCholesky::add_landmark() {
  if (pivots_.size() >= most_landmarks_ || !(trace_ > 0)) {
    return false;
  }
  double due = trace_ * to_share(derived_seed(0, pivots_.size()));
  size_t chosen = 0;
  for (size_t i = 0; i < residuals_.size() && due >= 0; ++i) {
    if (const double size = candidates_.weights()[i] * residuals_[i]; size > 0) {
      chosen = i;
      due -= size;
    }
  }
  const double before = trace_;
  pivot_on(chosen);
  drops_.push_back(before - trace_);
  return true;
}

// With E the operator left out, a random pivot lowers the trace by tr(E^2) / tr(E) on average.
// Earlier drops were larger than the next will be.
double PivotedCholesky::squared_norm() const {
  constexpr std::ptrdiff_t kRecent = 4;
  if (std::ssize(drops_) < kRecent) {
    return trace_ * trace_;
  }
  const double drop = std::accumulate(drops_.end() - kRecent, drops_.end(), 0.0) / kRecent;
  return trace_ * std::min(trace_, drop);
}

Landmarks PivotedCholesky::landmarks() const {
  Dense lower(pivots_.size(), pivots_.size());
  for (size_t j = 0; j < pivots_.size(); ++j) {
    for (size_t i = j; i < pivots_.size(); ++i) {
      lower(i, j) = factor_(pivots_[i], j);
    }
  }
  return {candidates_.select(pivots_), inverse_of_lower(lower)};
}

// A table that is too long to be the candidates is sampled. A sample misses the rare rows that need
// landmarks of their own, so each round measures all residuals and samples in proportion to them.
LowRank low_rank(const PairKernel& kernel, const PointCloud& points, double tolerance,
                 size_t most) {
  constexpr size_t kCandidates = 4096;
  constexpr size_t kCheapRank = 64;  // So few landmarks cost little, so they go further.
  constexpr int kRounds = 4;
  const bool is_sampled = points.count() > kCandidates;
  LowRank result{{points.select({}), {}}};
  std::vector<double> sizes(points.weights(), points.weights() + points.count());
  for (int round = 1; round <= kRounds; ++round) {
    const size_t given = result.landmarks.count();
    std::fill_n(result.landmarks.points.weights(), given, 0.0);
    const PointCloud candidates =
        result.landmarks.points.followed_by(points.sample(sizes, kCandidates));
    // The first sample leaves room, and stops before its pivots are so small that the rows which it
    // missed would magnify their rounding.
    const bool is_rough = is_sampled && round == 1;
    PivotedCholesky cholesky(kernel, candidates, given, is_rough ? most / 4 : most);
    const double aim = is_rough ? 1e-4 * cholesky.trace() : is_sampled ? tolerance / 4 : tolerance;
    const auto is_enough = [&] {
      return cholesky.trace() <= (cholesky.coordinates().columns() < kCheapRank ? aim / 1000 : aim);
    };
    while (!is_enough() && cholesky.add_landmark()) {
    }
    result = {cholesky.landmarks(), cholesky.trace(), std::sqrt(cholesky.squared_norm())};
    if (!is_sampled) {
      break;
    }
    sizes = weighted_residuals(kernel, result.landmarks, points.points());
    result.trace = std::accumulate(sizes.begin(), sizes.end(), 0.0);
    result.norm = std::min(result.trace, result.norm + *std::ranges::max_element(sizes));
    if (result.trace <= tolerance || result.landmarks.count() >= most) {
      break;
    }
  }
  return result;
}

}  // namespace scbd::plugins
