#include "problem/prior_assignment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/bad_setting.hpp"
#include "base/names.hpp"
#include "problem/joint_normal.hpp"

namespace scbd {
namespace {

// Each name is a parameter's, and no parameter has two densities or is in two orderings.
void check_prior_names(const std::vector<std::string>& known, const PriorSpecs& specs) {
  std::map<std::pair<bool, std::string>, std::string> owners;
  for (const auto& [label, spec] : specs) {
    const std::string key = "prior." + excerpt(label);
    for (const std::string& name : spec.joint() ? spec.parameters : std::vector{label}) {
      if ((spec.joint() || name != "*") && std::ranges::find(known, name) == known.end()) {
        throw BadSetting(
            spec.joint() ? key + ".parameters" : key,
            fmt::format("unknown parameter \"{}\".{}", excerpt(name), suggestion(name, known)));
      }
      const auto [owner, added] = owners.try_emplace({spec.ordering(), name}, key);
      if (!added) {
        throw BadSetting(key,
                         fmt::format("\"{}\" already has {}, from {}", name,
                                     spec.ordering() ? "an ordering" : "a prior", owner->second));
      }
    }
  }
}

// A parameter lies above every earlier one's lower bound, and below every later one's upper bound.
void cut_to_order(const std::string& label, const PriorSpec& ordering, const ModelInfo& info,
                  std::vector<Prior>& priors) {
  const std::vector<std::string>& names = ordering.parameters;
  const auto prior_of = [&](const std::string& name) -> Prior& {
    return priors[std::ranges::find(info.names, name) - info.names.begin()];
  };
  for (size_t later = 1; later < names.size(); ++later) {
    for (size_t earlier = 0; earlier < later; ++earlier) {
      Prior& low = prior_of(names[earlier]);
      Prior& high = prior_of(names[later]);
      if (!(low.lower() < high.upper())) {
        throw BadSetting("prior." + excerpt(label),
                         fmt::format("\"{}\" is at least {} and \"{}\" at most {}, so the first "
                                     "cannot be less than the second",
                                     names[earlier], low.lower(), names[later], high.upper()));
      }
      low.cut(low.lower(), high.upper());
      high.cut(low.lower(), high.upper());
    }
  }
}

}  // namespace

PriorSpecs marginal_priors(const PriorSpecs& specs) {
  PriorSpecs marginals;
  for (const auto& [label, spec] : specs) {
    if (!spec.joint()) marginals[label] = spec;
    for (size_t i = 0; i < spec.mean.size(); ++i) {
      marginals[spec.parameters[i]] = marginal_prior(spec, i);
    }
  }
  return marginals;
}

std::vector<Prior> assign_priors(const ModelInfo& info, const PriorSpecs& specs) {
  check_prior_names(info.names, specs);
  const PriorSpecs marginals = marginal_priors(specs);
  std::vector<Prior> priors;
  for (size_t index = 0; index < info.names.size(); ++index) {
    const std::string& name = info.names[index];
    const auto spec = marginals.find(marginals.contains(name) ? name : "*");
    if (spec == marginals.end()) {
      throw BadSetting("prior", fmt::format(R"(the parameter "{}" has no prior; give it one, or )"
                                            R"(give "*" one for all the rest)",
                                            name));
    }
    priors.emplace_back(name, spec->second, info.lower[index], info.upper[index]);
  }
  for (const auto& [label, spec] : specs) {
    if (spec.ordering()) cut_to_order(label, spec, info, priors);
  }
  return priors;
}

PriorRanges prior_ranges(const PriorSpecs& specs) {
  constexpr double kTail = 1e-6;
  PriorRanges ranges;
  for (const auto& [name, spec] : marginal_priors(specs)) {
    const Prior prior(name, spec, -HUGE_VAL, HUGE_VAL);
    ranges[name] = prior.proper() ? std::pair(prior.quantile(kTail), prior.quantile(1 - kTail))
                                  : std::pair(prior.lower(), prior.upper());
  }
  return ranges;
}

}  // namespace scbd
