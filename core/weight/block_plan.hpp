// A block design made ready for one loss.
#pragma once

#include "base/hash.hpp"
#include "runtime/rule.hpp"
#include "weight/candidate.hpp"
#include "weight/target.hpp"

namespace scbd {

// The dimension in which the rule works: cross pairs halve it.
size_t point_dimension(const ModelInfo& info, Estimator estimator);

// What one block costs.
Cost block_cost(const ModelInfo& info, const BlockDesign& design);

// That cost as one number, in simulator calls. A cross pair adds a small fraction of a call, so
// that B * B pairs are not taken for free.
double block_price(const ModelInfo& info, const BlockDesign& design);

// Immutable and cheap to copy.
struct BlockPlan {
  BlockPlan(const Target& target, const BlockDesign& block_design);

  BlockDesign design;
  size_t dimension;
  size_t sets;    // Independent point sets in a block: 2 for cross pairs.
  size_t points;  // In a block.
  bool normal_inputs;
  bool seeded;
  bool weighted_rule;
  // Complements every random word. Blocks keep their law, and under some rules their errors
  // change sign.
  bool mirrored = false;
  RulePlan rule;

  [[nodiscard]] bool weighted() const { return weighted_rule || design.widen != 1; }
};

Fingerprint& add_design(Fingerprint& fingerprint, const BlockDesign& design);

}  // namespace scbd
