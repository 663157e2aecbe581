// Where the check of a density looks, and the training batches that it may use as well.
#pragma once

#include "likelihood/fresh_check.hpp"

namespace scbd {

// For some of the groups, or for the table: where its fresh simulations should go.
using FreshDesign = std::vector<std::pair<size_t, Positions>>;

// Blocks of the training batches that lie nearest the design, each for the fit that did not learn
// from it. All of them that lie within it count, and at least `least_rows`.
void add_crossed_blocks(const Batches& training, const FreshDesign& design, double least_rows,
                        double most_rows, Random& random, std::vector<UnseenBlock>& blocks);

}  // namespace scbd
