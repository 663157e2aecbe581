// Geyer's initial monotone sequence over several chains (Vehtari et al., 2021, section 3.2).
#pragma once

#include <span>
#include <vector>

namespace scbd {

// The integrated autocorrelation time of `series`, which holds chains of `length` >= 2 values one
// after another. NaN when the series is constant.
double autocorrelation_time(std::vector<double> series, size_t length);

// The variance of a sample, with n - 1 as the divisor.
double sample_variance(std::span<const double> values);

}  // namespace scbd
