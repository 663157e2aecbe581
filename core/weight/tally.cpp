#include "weight/tally.hpp"

#include <cmath>

#include "weight/weight.hpp"

namespace scbd {
namespace {

void raise_scale(Tally& tally, double log_scale) {
  if (log_scale > tally.log_scale) {
    const double shrink = std::exp(tally.log_scale - log_scale);
    tally.sum *= shrink;
    tally.abs_sum *= shrink;
    tally.square_sum *= shrink * shrink;
    tally.log_scale = log_scale;
  }
}

void add_weight(Tally& tally, const SignedLog& weight) {
  if (weight.sign == 0) {
    ++tally.zeros;
    return;
  }
  raise_scale(tally, weight.log_abs);
  const double size = std::exp(weight.log_abs - tally.log_scale);
  tally.negatives += weight.sign < 0 ? 1 : 0;
  tally.sum += weight.sign * size;
  tally.abs_sum += size;
  tally.square_sum += size * size;
}

}  // namespace

void Tally::merge(const Tally& other) {
  repeats += other.repeats;
  loss_sum += other.loss_sum;
  variance_sum += other.variance_sum;
  negatives += other.negatives;
  zeros += other.zeros;
  if (other.abs_sum != 0) {
    raise_scale(*this, other.log_scale);
    const double shrink = std::exp(other.log_scale - log_scale);
    sum += other.sum * shrink;
    abs_sum += other.abs_sum * shrink;
    square_sum += other.square_sum * shrink * shrink;
  }
}

Tally tally_weights(std::span<const double> estimates, size_t block_count, double beta,
                    bool corrected) {
  Tally tally;
  for (size_t first = 0; first + block_count <= estimates.size(); first += block_count) {
    const BlockMoments moments = block_moments(estimates.subspan(first, block_count));
    ++tally.repeats;
    tally.loss_sum += moments.mean;
    tally.variance_sum += moments.variance / static_cast<double>(block_count);
    add_weight(tally, signed_weight(moments, block_count, beta, corrected));
  }
  if (block_count == 1) {
    tally.variance_sum = tally.repeats * block_moments(estimates).variance;
  }
  return tally;
}

}  // namespace scbd
