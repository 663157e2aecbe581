#include "weight/weight.hpp"

#include <cmath>

#include "weight/bessel.hpp"

namespace scbd {

BlockMoments block_moments(std::span<const double> estimates) {
  const auto count = static_cast<double>(estimates.size());
  BlockMoments moments;
  for (const double estimate : estimates) {
    moments.mean += estimate;
  }
  moments.mean /= count;
  for (const double estimate : estimates) {
    moments.variance += (estimate - moments.mean) * (estimate - moments.mean);
  }
  moments.variance /= count > 1 ? count - 1 : 1;
  return moments;
}

SignedLog signed_weight(const BlockMoments& moments, size_t block_count, double beta,
                        bool corrected) {
  if (beta == 0) {
    return {1, 0};
  }
  const auto count = static_cast<double>(block_count);
  const double z = beta * std::sqrt((count - 1) * moments.variance / count);
  const SignedLog factor = corrected ? bessel_factor(block_count, z) : SignedLog{1, 0};
  return {factor.sign, factor.log_abs - beta * moments.mean};
}

}  // namespace scbd
