#include "common/kernel_basis.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace scbd::plugins {
namespace {

// With C the covariance of a row's whole feature vector, and N rows, the loss has a variance of
// about 4 tr(C^2) / (n N) near its minimum. The part C' that the features leave out adds
// 2 tr(C'^2) / (B N), for sets of B rows. Landmarks and components may each leave out this share
// of tr(C^2) / n, which together add 5% to the variance when B is 1.
constexpr double kLeftOutShare = 0.05;

// All pairs of two long sets would cost time in B^2, so sets are paired in strands of this many.
constexpr size_t kLongestStrand = 32;

std::shared_ptr<const RowScore> requested_score(std::shared_ptr<const RowScore> score,
                                                const scbd_basis_request& request) {
  if (!(request.smoothing > 0) || request.most_features == 0) {
    throw sdk::BadInput("a basis needs a positive smoothing and room for a feature");
  }
  ScoreKind kind = score->kind();
  for (double& bandwidth : kind.bandwidths) {
    bandwidth *= request.smoothing;
  }
  if ((request.flags & SCBD_BASIS_PLAIN) != 0) {
    kind.ridge.reset();
  }
  const bool same =
      kind.bandwidths == score->kind().bandwidths && kind.ridge == score->kind().ridge;
  return same ? std::move(score) : score->with_kind(std::move(kind));
}

// At most `most` rows, spread over all, with their weights a.
PointCloud some_rows(const RowScore& score, const double* rows, size_t count, size_t most) {
  const size_t taken = std::min(count, most);
  PointCloud cloud;
  cloud.resize(score.point_dimension(), taken);
  for (size_t i = 0; i < taken; ++i) {
    // Steps of the golden ratio fall in with no period that the rows may have.
    const double share = std::fmod(static_cast<double>(i) * 0.6180339887498949, 1.0);
    const size_t row = taken == count ? i : static_cast<size_t>(share * static_cast<double>(count));
    score.embed(score.view_of(rows + row * score.table().width(), 1), cloud, i);
  }
  return cloud;
}

// tr(C^2) among the data: the mean square of the centred kernel between different rows.
double squared_spread(const RowScore& score) {
  if (score.whitening()) {
    const std::vector<double>& shares = score.whitening()->shares;
    return std::inner_product(shares.begin(), shares.end(), shares.begin(), 0.0) / 4;
  }
  const PointCloud rows = some_rows(score, score.table().rows(), score.table().row_count(), 128);
  const size_t count = rows.count();
  Dense gram(count, count);
  std::vector<double> means(count);
  for (size_t j = 0; j < count; ++j) {
    score.feature_kernel().sums(rows.points().part(j, 1), rows.points(), gram.column(j));
    for (size_t i = 0; i < count; ++i) {
      gram(i, j) *= rows.weights()[i];
      means[j] += gram(i, j) / static_cast<double>(count);
    }
  }
  const double mean = std::accumulate(means.begin(), means.end(), 0.0) / static_cast<double>(count);
  double total = 0;
  for (size_t j = 0; j < count; ++j) {
    for (size_t i = 0; i < j; ++i) {
      total += 2 * std::pow(gram(i, j) - means[i] - means[j] + mean, 2);
    }
  }
  return total / static_cast<double>(count * count);
}

// The whitening's landmarks, with no mass; then the data and the simulations, with half each.
struct BasisCandidates {
  PointCloud points;                // Weighted by mass times a^2.
  std::vector<double> row_weights;  // a
  size_t given = 0;

  BasisCandidates(const RowScore& score, const scbd_basis_request& request) {
    given = score.whitening() ? score.whitening()->landmarks.count() : 0;
    // The factorisation takes time in the candidates times the square of the rank.
    const size_t rank = given + request.most_features;
    const size_t most = std::clamp<size_t>(1'000'000'000 / (rank * rank), 1024, 8192);
    const PointCloud data =
        some_rows(score, score.table().rows(), score.table().row_count(), most / 2);
    const PointCloud simulated = some_rows(score, request.rows, request.row_count, most);
    points = data.followed_by(simulated);
    if (given > 0) {
      points = score.whitening()->landmarks.points.followed_by(points);
    }
    row_weights.assign(points.weights(), points.weights() + points.count());

    // Under the energy score one far row could outweigh all others, so its mass is cut.
    const PairKernel& kernel = score.feature_kernel();
    std::vector<double> lengths;
    for (size_t i = 0; i < points.count(); ++i) {
      lengths.push_back(kernel.diagonal(points.points(), i));
      if (!std::isfinite(lengths[i])) {
        throw std::runtime_error("a simulated row is too large for the energy score");
      }
    }
    std::vector<double> sorted = lengths;
    std::sort(sorted.begin(), sorted.end());
    const double longest = 10 * sorted[sorted.size() * 3 / 4];
    for (size_t i = 0; i < points.count(); ++i) {
      const size_t peers = i < given + data.count() ? data.count() : simulated.count();
      double mass = i < given ? 0 : (simulated.count() > 0 ? 0.5 : 1) / static_cast<double>(peers);
      mass *= longest > 0 && lengths[i] > longest ? longest / lengths[i] : 1;
      points.weights()[i] = mass * row_weights[i] * row_weights[i];
    }
  }

  // The second moments of a psi about the data's mean; the lower triangle.
  [[nodiscard]] Dense covariance(const Dense& psi, const Dense& mean) const {
    constexpr size_t kTile = 128;
    Dense sum(psi.columns(), psi.columns());
    Dense tile;
    for (size_t first = given; first < psi.rows(); first += kTile) {
      tile.reset(psi.columns(), std::min(kTile, psi.rows() - first));
      for (size_t i = 0; i < tile.columns(); ++i) {
        const double root = std::sqrt(points.weights()[first + i]);
        for (size_t k = 0; k < tile.rows(); ++k) {
          tile(k, i) = root * (psi(first + i, k) - mean(k, 0) / row_weights[first + i]);
        }
      }
      add_outer_products(tile, sum);
    }
    return sum;
  }
};

// The symmetric W for which W psi are features of the whitened loss. It shrinks each of the
// whitening's directions by sqrt(1 - share), and multiplies all by the root of the scale.
Dense whitening_root(const RowScore& score, size_t rank) {
  const Whitening& whitening = *score.whitening();
  Dense shrunk = whitening.directions;
  for (size_t k = 0; k < shrunk.columns(); ++k) {
    const double change = std::sqrt(1 - whitening.shares[k]) - 1;
    std::for_each_n(shrunk.column(k), shrunk.rows(), [&](double& value) { value *= change; });
  }
  const Dense corner = shrunk * whitening.directions.transposed();
  Dense root(rank, rank);
  for (size_t j = 0; j < rank; ++j) {
    for (size_t i = 0; i < rank; ++i) {
      const double change = std::max(i, j) < corner.rows() ? corner(i, j) : 0;
      root(i, j) = std::sqrt(score.scale()) * ((i == j ? 1 : 0) + change);
    }
  }
  return root;
}

// One a row: the fewest, but at least one, that leave out squared variances of at most `allowed`.
Dense principal_components(const Dense& covariance, double allowed, size_t most) {
  const Spectrum spectrum = spectrum_of(covariance);
  size_t count = spectrum.values.size();
  for (; count > 1; --count) {
    allowed -= spectrum.values[count - 1] * spectrum.values[count - 1];
    if (allowed < 0 && count <= most) {
      break;
    }
  }
  Dense components(std::max<size_t>(count, 1), covariance.rows());
  for (size_t k = 0; k < count; ++k) {
    for (size_t j = 0; j < covariance.rows(); ++j) {
      components(k, j) = spectrum.vectors(j, k);
    }
  }
  return components;
}

}  // namespace

KernelBasis::KernelBasis(std::shared_ptr<const RowScore> score, const scbd_basis_request& request)
    : score_(requested_score(std::move(score), request)) {
  const PairKernel& kernel = score_->feature_kernel();
  const auto n = static_cast<double>(score_->table().row_count());
  const double allowed = kLeftOutShare * squared_spread(*score_) / n;

  const BasisCandidates candidates(*score_, request);
  PivotedCholesky cholesky(kernel, candidates.points, candidates.given,
                           candidates.given + request.most_features);
  while (cholesky.squared_norm() * std::pow(score_->scale(), 2) > allowed &&
         cholesky.add_landmark()) {
  }
  Landmarks landmarks = cholesky.landmarks();
  const size_t rank = landmarks.count();
  Dense kernel_mean = landmarks.kernel_sums(kernel, score_->data().points());
  std::for_each_n(kernel_mean.column(0), rank, [&](double& value) { value /= n; });

  Dense covariance =
      candidates.covariance(cholesky.coordinates(), landmarks.inverse_factor * kernel_mean);
  Dense components;
  if (score_->whitening()) {
    for (size_t j = 0; j < rank; ++j) {
      for (size_t i = 0; i < j; ++i) {
        covariance(i, j) = covariance(j, i);
      }
    }
    const Dense root = whitening_root(*score_, rank);
    components =
        principal_components(root * covariance * root, allowed, request.most_features) * root;
  } else {
    components = principal_components(covariance, allowed, request.most_features);
  }
  map_ = components * landmarks.inverse_factor;
  const Dense mean = map_ * kernel_mean;
  data_mean_.assign(mean.column(0), mean.column(0) + mean.rows());
  landmarks_ = std::move(landmarks.points);
}

void KernelBasis::summarise(Workspace& workspace, const double* rows, size_t group_count,
                            size_t set_size, double* features, double* remainders) const {
  // Enough groups at once to fill the vector loops, and few enough to stay in the cache.
  const size_t step = std::clamp<size_t>(256 / set_size, 1, 32);
  for (size_t first = 0; first < group_count; first += step) {
    summarise_few(workspace, rows + first * 2 * set_size * score_->table().width(),
                  std::min(step, group_count - first), set_size, features + first * feature_count(),
                  remainders + first);
  }
}

// A strand takes every so-manyth row of its set, so that it is spread over the covariates as evenly
// as the set is.
void KernelBasis::summarise_few(Workspace& workspace, const double* rows, size_t group_count,
                                size_t set_size, double* features, double* remainders) const {
  const RowScore& score = *score_;
  const size_t width = score.table().width();
  const size_t set_count = 2 * group_count;
  const size_t strands = (set_size + kLongestStrand - 1) / kLongestStrand;
  const size_t shorter = set_size / strands;
  const size_t longer_count = set_size % strands;
  const auto length = [&](size_t strand) { return shorter + (strand < longer_count ? 1 : 0); };
  const auto start = [&](size_t set, size_t strand) {
    return set * set_size + strand * shorter + std::min(strand, longer_count);
  };

  workspace.points.resize(score.point_dimension(), set_count * set_size);
  if (strands == 1) {
    score.embed(score.view_of(rows, set_count * set_size), workspace.points, 0);
  }
  const PointSet points = workspace.points.points();
  workspace.kernel_sums.reset(landmarks_.count(), set_count * strands);
  for (size_t set = 0; set < set_count; ++set) {
    for (size_t strand = 0; strand < strands; ++strand) {
      if (strands > 1) {
        RowView view = score.view_of(rows + (set * set_size + strand) * width, length(strand));
        view.row_step = view.source_step = strands * width;
        score.embed(view, workspace.points, start(set, strand));
      }
      score.feature_kernel().sums(points.part(start(set, strand), length(strand)),
                                  landmarks_.points(),
                                  workspace.kernel_sums.column(set * strands + strand));
    }
  }
  double* terms = workspace.data_terms.reserve(points.count + SCBD_LANES);
  score.data_terms(points, terms);
  multiply(map_, workspace.kernel_sums, workspace.features);
  if (score.whitening()) {
    multiply(score.whitening()->map, workspace.kernel_sums, workspace.whitened);
  }

  const auto sums_of = [&](size_t set, size_t strand) {
    const PointSet part = points.part(start(set, strand), length(strand));
    return SetSums{part, static_cast<double>(part.count),
                   std::inner_product(part.weights, part.weights + part.count,
                                      terms + start(set, strand), 0.0),
                   score.whitening() ? workspace.whitened.column(set * strands + strand) : nullptr};
  };
  const size_t count = feature_count();
  std::fill_n(features, group_count * count, 0.0);
  for (size_t group = 0; group < group_count; ++group, features += count) {
    remainders[group] = 0;
    for (size_t strand = 0; strand < strands; ++strand) {
      const auto size = static_cast<double>(length(strand));
      const double share = size / static_cast<double>(set_size);
      const double inverse = 1 / size;
      const double* first = workspace.features.column(2 * group * strands + strand);
      const double* second = workspace.features.column((2 * group + 1) * strands + strand);
      double product = 0;
      for (size_t k = 0; k < count; ++k) {
        const double f = first[k] * inverse - data_mean_[k];
        const double other = second[k] * inverse - data_mean_[k];
        product += f * other;
        features[k] += share / 2 * (f + other);
      }
      const double loss =
          score.cross_mean(sums_of(2 * group, strand), sums_of(2 * group + 1, strand), size * size);
      remainders[group] += share * (loss - product);
    }
  }
}

}  // namespace scbd::plugins
