// The ways of making a block that are worth trying, from what the rules and the loss declare.
#pragma once

#include <vector>

#include "input/selection_settings.hpp"
#include "weight/candidate.hpp"
#include "weight/target.hpp"

namespace scbd {

// A family is a design whose size is still 0. What `settings` lists is taken as it stands.
std::vector<BlockDesign> block_families(const Target& target, const BlockSettings& settings);

// `settings` with the paper's plain blocks wherever it leaves the input map or estimator open.
BlockSettings with_plain_defaults(BlockSettings settings);

// The family's smallest size from `at_least` on, among `listed` or else among the rule's
// preferred sizes; 0 when there is none.
size_t next_block_size(const Target& target, const BlockDesign& family, size_t at_least,
                       const std::vector<size_t>& listed = {});

// Of one weight, in simulator calls.
double weight_price(const Target& target, const Candidate& candidate);

}  // namespace scbd
