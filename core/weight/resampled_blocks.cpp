#include "weight/resampled_blocks.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numeric>

#include "weight/feature_blocks.hpp"
#include "weight/weight.hpp"

namespace scbd {
namespace {

constexpr size_t kFloatLanes = 8;

// Errors on a grid, each shared between its two neighbours. That adds a little variance, which the
// correction removes like any other.
struct ErrorHistogram {
  explicit ErrorHistogram(std::span<const double> errors) : first(std::ranges::min(errors)) {
    constexpr double kFinestStep = 0.15;
    constexpr double kMostBins = 2048;
    const double range = std::ranges::max(errors) - first;
    step = std::max(kFinestStep, range / kMostBins);
    shares.resize(static_cast<size_t>(range / step) + 2);
    for (const double error : errors) {
      const double place = (error - first) / step;
      const auto bin = static_cast<size_t>(place);
      const double beyond = place - static_cast<double>(bin);
      shares[bin] += (1 - beyond) / static_cast<double>(errors.size());
      shares[bin + 1] += beyond / static_cast<double>(errors.size());
    }
  }

  // E exp(z (error - first)), by Horner's rule.
  [[nodiscard]] std::complex<double> shifted_mgf(std::complex<double> z) const {
    const std::complex<double> ratio = std::exp(z * step);
    double real = 0;
    double imaginary = 0;
    for (size_t bin = shares.size(); bin-- > 0;) {
      const double next = real * ratio.real() - imaginary * ratio.imag() + shares[bin];
      imaginary = real * ratio.imag() + imaginary * ratio.real();
      real = next;
    }
    return {real, imaginary};
  }

  double first;
  double step;
  Vector shares;
};

Vector column_means(std::span<const double> groups, size_t width) {
  Vector means(width);
  for (size_t i = 0; i < groups.size(); ++i) means[i % width] += groups[i];
  const size_t count = groups.size() / width;
  for (double& mean : means) mean /= static_cast<double>(count);
  return means;
}

}  // namespace

// The Bessel factor is the mean of exp(i u.errors / sqrt K) over unit vectors u that sum to zero,
// and the blocks are independent. So E Z is the mean over u of the product over k of
// M(-1 / K + i u_k / sqrt K), where M is one block's moment generating function.
double corrected_factor(std::span<const double> errors, size_t block_count, Random& random) {
  constexpr size_t kUnitVectors = 12;
  const ErrorHistogram histogram(errors);
  const auto count = static_cast<double>(block_count);
  Vector normals(block_count);
  double sum = 0;
  for (size_t direction = 0; direction < kUnitVectors; ++direction) {
    std::ranges::generate(normals, [&] { return random.normal(); });
    const BlockMoments moments = block_moments(normals);
    const double length = std::sqrt(count * (count - 1) * moments.variance);
    std::complex<double> product = 1;
    for (const double normal : normals) {
      product *= histogram.shifted_mgf({-1 / count, (normal - moments.mean) / length});
    }
    sum += product.real();
  }
  // The arguments sum to -1.
  return sum / kUnitVectors * std::exp(std::min(-histogram.first, 600.0));
}

GroupPool::GroupPool(std::span<const double> groups, size_t width, size_t batches,
                     double size_factor)
    : batches_(batches),
      size_factor_(size_factor),
      per_batch_(groups.size() / width / batches),
      stride_((width - 1 + kFloatLanes - 1) / kFloatLanes * kFloatLanes) {
  if (!possible()) return;
  const size_t size = width - 1;
  const size_t count = per_batch_ * batches;
  // The whole pool gives m, since a batch's own would add its noise to the linear term.
  const Vector whole = column_means(groups, width);
  Vector residuals;
  for (size_t batch = 0; batch < batches; ++batch) {
    const auto own = groups.subspan(batch * per_batch_ * width, per_batch_ * width);
    const Vector means = column_means(own, width);
    for (size_t first = 0; first < own.size(); first += width) {
      double linear = own[first + size] - means[size];
      double square = 0;
      for (size_t k = 0; k < size; ++k) {
        const double residual = residuals.emplace_back(own[first + k] - means[k]);
        linear += 2 * whole[k] * residual;
        square += residual * residual;
      }
      linear_.push_back(linear);
      squares_.push_back(square);
      linear_variance_ += linear * linear / static_cast<double>(count);
    }
  }
  unit_ = std::sqrt(std::max(1e-300, std::ranges::max(squares_)));
  residuals_.resize(count * stride_);
  for (size_t i = 0; i < count; ++i) {
    const double* own = residuals.data() + i * size;
    const double* next = residuals.data() + (i + 1) % count * size;
    pair_variance_ +=
        std::pow(std::inner_product(own, own + size, next, 0.0), 2) / static_cast<double>(count);
    for (size_t k = 0; k < size; ++k)
      residuals_[i * stride_ + k] = static_cast<float>(own[k] / unit_);
  }
}

// Hoeffding's decomposition of a U-statistic.
double GroupPool::block_variance(size_t groups) const {
  const auto count = static_cast<double>(scaled_groups(groups, size_factor_));
  return (linear_variance_ + 2 * pair_variance_ / (count - 1)) / count;
}

Vector GroupPool::block_errors(size_t batch, const ResampledWeights& weights,
                               Random& random) const {
  std::vector<size_t> chosen(scaled_groups(weights.groups_per_block, size_factor_));
  const auto count = static_cast<double>(chosen.size());
  Vector errors(weights.blocks);
  for (double& error : errors) {
    double linear = 0;
    double pairs = 0;  // |sum e|^2 - sum |e|^2
    uint64_t word = 0;
    for (size_t i = 0; i < chosen.size(); ++i) {
      // Three indices of 21 bits from each word.
      word = i % 3 == 0 ? random.word() : word >> 21;
      chosen[i] = batch * per_batch_ + ((word & 0x1FFFFF) * per_batch_ >> 21);
      linear += linear_[chosen[i]];
      pairs -= squares_[chosen[i]];
    }
    for (size_t first = 0; first < stride_; first += kFloatLanes) {
      std::array<float, kFloatLanes> sums{};
      for (const size_t group : chosen) {
        const float* residuals = &residuals_[group * stride_ + first];
        for (size_t lane = 0; lane < kFloatLanes; ++lane) sums[lane] += residuals[lane];
      }
      for (const float sum : sums) pairs += (unit_ * sum) * (unit_ * sum);
    }
    error = weights.beta * (linear + pairs / (count - 1)) / count;
  }
  // The error of their mean is the leading error of the mean weight.
  const double mean = block_moments(errors).mean;
  for (double& error : errors) error -= mean;
  return errors;
}

std::vector<Tally> GroupPool::tallies(const ResampledWeights& weights, const Stream& stream) const {
  std::vector<Tally> tallies(batches_);
  for (size_t batch = 0; possible() && batch < batches_; ++batch) {
    Random random(stream.child(batch));
    const Vector errors = block_errors(batch, weights, random);
    Tally& tally = tallies[batch] = tally_weights(errors, weights.block_count, 1, true);
    if (weights.beta > 0) tally.variance_sum /= weights.beta * weights.beta;
    // The signs and the spread come from the weights themselves, and their sum from its formula.
    const double sum = tally.repeats * corrected_factor(errors, weights.block_count, random) *
                       std::exp(-tally.log_scale);
    tally.abs_sum = std::max(tally.abs_sum + sum - tally.sum, std::abs(sum));
    tally.sum = sum;
  }
  return tallies;
}

}  // namespace scbd
