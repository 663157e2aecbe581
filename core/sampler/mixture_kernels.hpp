// Vector kernels for a mixture of t laws, on one tile of positions.
#pragma once

#include "sampler/tiles.hpp"

namespace scbd {

// A component's term of the density is height * nearness^((freedom + dimension) / 2), where its
// nearness is freedom / (freedom + squared distance).
struct MixtureTable {
  size_t freedom = 0;
  Vector heights;
  Vector centres;   // One after another.
  Vector inverses;  // The lower triangle of each scale's inverse, row after row.
};

// Gives each component's term and nearness, and returns the sum of the terms. No arithmetic is
// fused or reordered, so a scalar loop gives the same bits.
Across mixture_terms(const MixtureTable& table, Tile tile, Across* terms, Across* nearness);

// Divides each of `terms` by `total`.
void divide_terms(std::span<Across> terms, const Across& total);

// With w = shares * factors, v = w * nearness and x = position - centre, adds the sums of w, of v,
// of v x, and of the lower triangle of v x x' to `sums`. Each sum is spread over kLanes numbers.
void add_moments(Tile tile, const double* centre, const Across& shares, const Across& factors,
                 const Across& nearness, double* sums);

}  // namespace scbd
