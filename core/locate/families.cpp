#include "locate/families.hpp"

#include <algorithm>

#include "base/limits.hpp"
#include "weight/block_plan.hpp"

namespace scbd {
namespace {

std::vector<Rule> rules_to_try(const Target& target, const BlockSettings& settings) {
  std::vector<Rule> rules;
  for (const std::string& name : settings.rules) rules.emplace_back(target.registry->rule(name));
  if (rules.empty()) {
    for (const auto& offer : target.registry->rules()) rules.emplace_back(offer);
    // By name, so that the draws do not depend on where each was found.
    std::ranges::sort(rules, {}, &Rule::name);
  }
  // No rule can improve on another for a loss that reads only seeds.
  const auto iid = std::ranges::find_if(rules, &Rule::iid);
  if (target.loss.info().input_count == 0 && iid != rules.end()) return {*iid};
  return rules;
}

std::vector<Estimator> estimators_to_try(const Target& target, const BlockSettings& settings) {
  if (!settings.estimators.empty()) return settings.estimators;
  if (target.loss.offers(Extension::kCross)) return {Estimator::kPointwise, Estimator::kCross};
  return {Estimator::kPointwise};
}

std::vector<double> widenings_to_try(const ModelInfo& info, const BlockSettings& settings,
                                     const Rule& rule, size_t dimension) {
  // The variance of a widened point's weight grows geometrically with the number of inputs, so more
  // inputs get milder factors, and then none.
  constexpr std::array kWidenings{1.0, 1.5, 2.0, 2.5};
  constexpr size_t kMostInputsForFullWidening = 2;
  constexpr std::array kMildWidenings{1.0, 1.25, 1.5};
  constexpr size_t kMostWidenedInputs = 6;
  if (!settings.widenings.empty()) return settings.widenings;
  if (!info.normal_inputs || rule.iid() || dimension > kMostWidenedInputs) return {1};
  if (dimension > kMostInputsForFullWidening) {
    return {kMildWidenings.begin(), kMildWidenings.end()};
  }
  return {kWidenings.begin(), kWidenings.end()};
}

// The tent map and widening both make an integrand periodic, so one is enough.
std::vector<bool> tents_to_try(const BlockSettings& settings, const Rule& rule, double widen) {
  if (!settings.tents.empty()) return settings.tents;
  if (rule.periodic() && widen == 1) return {false, true};
  return {false};
}

}  // namespace

std::vector<BlockDesign> block_families(const Target& target, const BlockSettings& settings) {
  const ModelInfo& info = target.loss.info();
  std::vector<BlockDesign> families;
  for (const Rule& rule : rules_to_try(target, settings)) {
    for (const Estimator estimator : estimators_to_try(target, settings)) {
      const size_t dimension = point_dimension(info, estimator);
      for (const double widen : widenings_to_try(info, settings, rule, dimension)) {
        for (const bool tent : tents_to_try(settings, rule, widen)) {
          families.push_back({rule.name(), 0, widen, tent, estimator});
        }
      }
    }
  }
  return families;
}

BlockSettings with_plain_defaults(BlockSettings settings) {
  if (settings.widenings.empty()) settings.widenings.push_back(1);
  if (settings.tents.empty()) settings.tents.push_back(false);
  if (settings.estimators.empty()) settings.estimators.push_back(Estimator::kPointwise);
  return settings;
}

size_t next_block_size(const Target& target, const BlockDesign& family, size_t at_least,
                       const std::vector<size_t>& listed) {
  const Rule rule(target.registry->rule(family.rule));
  const size_t dimension = point_dimension(target.loss.info(), family.estimator);
  size_t size = listed.empty() ? rule.preferred_size(dimension, at_least) : 0;
  for (const size_t given : listed) {
    if (given >= at_least && (size == 0 || given < size) &&
        rule.served_size(dimension, given) == given) {
      size = given;
    }
  }
  return size <= limits::kBlockSize && size * dimension <= limits::kBlockNumbers ? size : 0;
}

double weight_price(const Target& target, const Candidate& candidate) {
  return static_cast<double>(candidate.block_count) *
         block_price(target.loss.info(), candidate.blocks);
}

}  // namespace scbd
