// The generating vector a of a rank-1 lattice, whose point b is frac(b a / B).
#pragma once

#include <cstdint>
#include <vector>

namespace scbd::plugins {

// The smallest Fibonacci number of at least `at_least`, which is below 2^63.
uint64_t next_fibonacci(uint64_t at_least);

// Every component is coprime to `size`, so each coordinate alone is an even grid.
std::vector<uint64_t> lattice_generator(uint32_t dimension, uint64_t size);

}  // namespace scbd::plugins
