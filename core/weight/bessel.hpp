// The Bessel factor F = 0F1((K - 1) / 2; -z^2 / 4), where z^2 = beta^2 (K - 1) S^2 / K.
#pragma once

#include <cstddef>

#include "base/signed_log.hpp"

namespace scbd {

// For K >= 2 and any z >= 0; zero for an infinite z. Hot: it allocates nothing and never throws.
SignedLog bessel_factor(size_t block_count, double z);

}  // namespace scbd
