#include "weight/block_plan.hpp"

#include <algorithm>

namespace scbd {

size_t point_dimension(const ModelInfo& info, Estimator estimator) {
  return std::max<size_t>(1, info.input_count / (estimator == Estimator::kCross ? 2 : 1));
}

Cost block_cost(const ModelInfo& info, const BlockDesign& design) {
  if (design.estimator == Estimator::kAllPairs) {
    return {.evaluations = design.size, .simulator_calls = design.size};
  }
  return {.evaluations = design.size * (design.estimator == Estimator::kCross ? design.size : 1),
          .simulator_calls = design.size * info.calls_per_point};
}

double block_price(const ModelInfo& info, const BlockDesign& design) {
  constexpr double kPairsPerCall = 64;
  const Cost cost = block_cost(info, design);
  return static_cast<double>(cost.simulator_calls) +
         static_cast<double>(cost.evaluations - design.size) / kPairsPerCall;
}

BlockPlan::BlockPlan(const Target& target, const BlockDesign& block_design)
    : design(block_design),
      dimension(point_dimension(target.loss.info(), design.estimator)),
      sets(design.estimator == Estimator::kCross ? 2 : 1),
      points(sets * design.size),
      normal_inputs(target.loss.info().normal_inputs),
      seeded(target.loss.info().seeded),
      weighted_rule(Rule(target.registry->rule(design.rule)).weighted()),
      rule(Rule(target.registry->rule(design.rule)).plan(dimension, design.size)) {}

Fingerprint& add_design(Fingerprint& fingerprint, const BlockDesign& design) {
  return fingerprint.text(describe({design, 0}));
}

}  // namespace scbd
