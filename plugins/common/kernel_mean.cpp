#include "common/kernel_mean.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/low_rank.hpp"

namespace scbd::plugins {
namespace {

// With mean residuals t of the points and t(x) of x, a low-rank mean errs by at most
// sqrt(t t(x)) at x, by Cauchy and Schwarz. Among the points that is about t itself.
constexpr double kAimedResidual = 1e-10;
constexpr double kAcceptedResidual = 1e-9;

double total_weight(const PointCloud& points) {
  return std::accumulate(points.weights(), points.weights() + points.count(), 0.0);
}

class DirectSum : public KernelMean::Part {
 public:
  DirectSum(PairKernel kernel, PointCloud points)
      : kernel_(std::move(kernel)), points_(std::move(points)) {}

  [[nodiscard]] double at(const double* point, size_t stride) const override {
    const double one = 1;
    return kernel_.sum({point, 1, stride, &one}, points_.points());
  }

 private:
  PairKernel kernel_;
  PointCloud points_;
};

// Far fewer points with the same sum, if there are such: landmarks P, with the weights
// k(P, P)^-1 times the sum at P.
PointCloud fewer_points(const PairKernel& gaussian, PointCloud points) {
  constexpr size_t kFewest = 256;  // Below this, nothing is gained.
  constexpr size_t kMostLandmarks = 2048;
  if (points.count() < kFewest) {
    return points;
  }
  const double total = total_weight(points);
  LowRank found = low_rank(gaussian, points, kAimedResidual * total,
                           std::min(points.count() / 4, kMostLandmarks));
  if (found.trace > kAcceptedResidual * total) {
    return points;
  }
  Landmarks& landmarks = found.landmarks;
  const Dense weights =
      landmarks.inverse_factor.transposed() *
      (landmarks.inverse_factor * landmarks.kernel_sums(gaussian, points.points()));
  std::copy_n(weights.column(0), landmarks.count(), landmarks.points.weights());
  return std::move(landmarks.points);
}

// The energy score's sum, for one output and covariates c. Their kernel has a low rank,
// kappa(c, c') = k(c, P) . u(c'), and for each landmark the sum over the points of w u(c') times
// the Brownian kernel is linear in x between neighbouring points.
class BrownianSum : public KernelMean::Part {
 public:
  // `points` are in the order of their output.
  BrownianSum(const PairKernel& kernel, PointCloud points, PairKernel kappa, Landmarks landmarks)
      : centre_(kernel.centre),
        covariate_axis_(kernel.dimension),
        kappa_(std::move(kappa)),
        landmarks_(std::move(landmarks)),
        knots_(points.axis(0), points.axis(0) + points.count()),
        slopes_(landmarks_.count(), points.count() + 1),
        intercepts_(landmarks_.count(), points.count() + 1),
        direct_(kernel, points.followed_by(points.select({}))) {
    const size_t count = points.count();
    Dense u(landmarks_.count(), count);
    const Dense transposed = landmarks_.inverse_factor.transposed();
    const PointSet covariates{points.axis(covariate_axis_), count, points.points().stride};
    landmarks_.project(kappa_, covariates, [&](size_t first, const Dense& psi) {
      const Dense tile = transposed * psi;
      std::copy_n(tile.column(0), tile.stride() * tile.columns(), u.column(first));
    });
    // Piece p lies below knot p. With y measured from the centre, a point adds y to the pieces
    // beyond it on its own side, and x to those between it and the centre.
    const size_t middle = piece_of(centre_);
    for (size_t k = 0; k < u.rows(); ++k) {
      const auto mass = [&](size_t i) { return points.weights()[i] * u(k, i); };
      double inner = 0;
      for (size_t p = middle + 1; p <= count; ++p) {
        inner += mass(p - 1) * (knots_[p - 1] - centre_);
        intercepts_(k, p) = inner;
      }
      inner = 0;
      for (size_t p = middle; p-- > 0;) {
        inner += mass(p) * (centre_ - knots_[p]);
        intercepts_(k, p) = inner;
      }
      double outer = 0;
      for (size_t p = count; p-- > middle;) {
        outer += mass(p);
        slopes_(k, p) = outer;
      }
      outer = 0;
      for (size_t p = 0; p < middle; ++p) {
        slopes_(k, p) = outer;
        outer += mass(p);
      }
      just_below_.push_back(outer);
    }
  }

  [[nodiscard]] double at(const double* point, size_t stride) const override {
    if (covariate_axis_ > 1 && point[stride] != 0) {
      return direct_.at(point, stride);  // A failure lies off the line.
    }
    const double one = 1;
    std::array<double, kMostLandmarks> near;  // NOLINT(*-member-init)
    kappa_.sums({point + covariate_axis_ * stride, 1, stride, &one}, landmarks_.points.points(),
                near.data());
    const size_t piece = piece_of(*point);
    // The piece that holds the centre has a slope on each side of it.
    const bool is_just_below =
        *point < centre_ && (piece == knots_.size() || knots_[piece] >= centre_);
    const double* slopes = is_just_below ? just_below_.data() : slopes_.column(piece);
    const double* intercepts = intercepts_.column(piece);
    const double out = std::abs(*point - centre_);
    double total = 0;
    for (size_t k = 0; k < landmarks_.count(); ++k) {
      total += near[k] * (slopes[k] * out + intercepts[k]);
    }
    return total;
  }

  static constexpr size_t kMostLandmarks = 256;

 private:
  [[nodiscard]] size_t piece_of(double x) const {
    return static_cast<size_t>(std::ranges::lower_bound(knots_, x) - knots_.begin());
  }

  double centre_;
  size_t covariate_axis_;
  PairKernel kappa_;
  Landmarks landmarks_;
  std::vector<double> knots_;
  Dense slopes_;
  Dense intercepts_;
  std::vector<double> just_below_;
  DirectSum direct_;
};

std::unique_ptr<const KernelMean::Part> energy_part(const PairKernel& kernel, PointCloud points) {
  constexpr size_t kFewest = 64;
  constexpr size_t kMostEntries = 1 << 23;  // Of each table: 64 MB.
  if (kernel.output_count == 1 && points.count() >= kFewest) {
    PairKernel kappa = unit_gaussian(kernel.covariate_count);
    PointCloud covariates;
    covariates.resize(kernel.covariate_count, points.count());
    for (size_t j = 0; j < kernel.covariate_count; ++j) {
      std::copy_n(points.axis(kernel.dimension + j), points.count(), covariates.axis(j));
    }
    std::fill_n(covariates.weights(), points.count(), 1.0);
    const auto total = static_cast<double>(points.count());
    LowRank found = low_rank(
        kappa, covariates.merged(kernel.covariate_count), kAimedResidual * total,
        std::min({BrownianSum::kMostLandmarks, points.count() / 4, kMostEntries / points.count()}));
    if (found.trace <= kAcceptedResidual * total) {
      return std::make_unique<BrownianSum>(kernel, std::move(points), std::move(kappa),
                                           std::move(found.landmarks));
    }
  }
  return std::make_unique<DirectSum>(kernel, std::move(points));
}

}  // namespace

KernelMean::KernelMean(const PairKernel& kernel, const PointCloud& points,
                       std::optional<size_t> group_axis)
    : dimension_(kernel.dimension), group_axis_(group_axis) {
  std::vector<std::vector<size_t>> members;
  for (size_t i = 0; i < points.count(); ++i) {
    const size_t group =
        group_axis ? static_cast<size_t>(points.axis(*group_axis)[i] / kGroupGap) : 0;
    members.resize(std::max(members.size(), group + 1));
    members[group].push_back(i);
  }
  for (const std::vector<size_t>& positions : members) {
    PointCloud group = points.select(positions).merged(points.dimension());
    if (kernel.shape == PairKernel::Shape::kGaussian) {
      groups_.push_back(
          std::make_unique<DirectSum>(kernel, fewer_points(kernel, std::move(group))));
    } else {
      groups_.push_back(energy_part(kernel, std::move(group)));
    }
  }
}

void KernelMean::evaluate(const PointSet& points, double* values) const {
  for (size_t i = 0; i < points.count; ++i) {
    const double* point = points.values + i;
    const size_t group =
        group_axis_ ? static_cast<size_t>(point[*group_axis_ * points.stride] / kGroupGap) : 0;
    values[i] = groups_[group]->at(point, points.stride);
    for (size_t j = 0; j < dimension_; ++j) {
      values[i] += 0 * point[j * points.stride];
    }
  }
}

}  // namespace scbd::plugins
