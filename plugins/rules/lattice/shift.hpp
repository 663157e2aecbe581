// Randomly shifted copies of a rank-1 lattice.
#pragma once

#include <scbd/model.h>
#include <scbd/rule.h>

#include <array>
#include <vector>

namespace scbd::plugins {

// One coordinate of the points 0 to SCBD_LANES, as 64-bit binary fractions, which wrap like frac.
using FirstPoints = std::array<uint64_t, SCBD_LANES + 1>;

// A block's words are its shift, one a coordinate.
void fill_shifted(const std::vector<FirstPoints>& lattice, uint64_t block_size,
                  const scbd_blocks& blocks);

}  // namespace scbd::plugins
