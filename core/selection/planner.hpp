// Signs under Gaussian blocks (the paper's appendix). They plan candidates and decide nothing.
#pragma once

#include <cstddef>

namespace scbd {

// The probability of a negative weight with K blocks and log-weight variance tau2.
double gaussian_negative_probability(size_t block_count, double tau2);

// The tau2 up to which that probability is surely at most q0: the first-zero bound.
double gaussian_tau2_cap(size_t block_count, double q0);

}  // namespace scbd
