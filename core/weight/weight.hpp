// From K block estimates to the signed weight Z = exp(-beta mean) F(S^2, K).
#pragma once

#include <span>

#include "base/signed_log.hpp"

namespace scbd {

struct BlockMoments {
  double mean = 0;
  double variance = 0;  // S^2; 0 for one block.
};

BlockMoments block_moments(std::span<const double> estimates);

// Without `corrected`, leaves out the Bessel factor F.
SignedLog signed_weight(const BlockMoments& moments, size_t block_count, double beta,
                        bool corrected);

}  // namespace scbd
