#include "problem/problem_checks.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/bad_setting.hpp"
#include "base/limits.hpp"
#include "base/version.hpp"
#include "problem/prior_force.hpp"
#include "runtime/rule.hpp"

namespace scbd {
namespace {

void require(const Loss& loss, Extension extension, const char* key, const char* value) {
  blame(key, [&] { loss.require(extension, fmt::format("\"{}\"", value)); });
}

void check_priors(const Problem& problem) {
  const ParameterSpace& space = problem.space;
  if (space.dimension() == 0) {
    throw BadSetting("prior", "every parameter is fixed, so there is nothing to infer");
  }
  for (size_t j = 0; j < space.dimension(); ++j) {
    if (problem.beta == 0 && !space.prior(j).proper()) {
      throw BadSetting("beta", fmt::format("at beta = 0 the posterior is the prior, and the flat "
                                           "prior of \"{}\" is improper; give it bounds",
                                           space.names()[j]));
    }
  }
}

// The dimensions in which a rule may be asked for points, under the estimators that are open.
std::vector<size_t> point_dimensions(const Problem& problem) {
  std::vector<Estimator> estimators = problem.settings.blocks.estimators;
  if (estimators.empty()) {
    estimators = {Estimator::kPointwise};
    if (problem.loss.offers(Extension::kCross)) {
      estimators.push_back(Estimator::kCross);
    }
  }
  std::vector<size_t> dimensions;
  for (const Estimator estimator : estimators) {
    const size_t sets = estimator == Estimator::kCross ? 2 : 1;
    dimensions.push_back(std::max<size_t>(1, problem.loss.info().input_count / sets));
  }
  return dimensions;
}

// Each named rule must serve some size, and each named size must be served by some rule.
void check_sizes(const Problem& problem, const std::vector<Rule>& rules) {
  const BlockSettings& blocks = problem.settings.blocks;
  const std::vector<size_t> dimensions = point_dimensions(problem);
  const auto serves = [&](const Rule& rule, uint64_t size) {
    return std::ranges::any_of(
        dimensions, [&](size_t dimension) { return rule.served_size(dimension, size) == size; });
  };
  const auto refuse = [&](const char* key, const Rule& rule, uint64_t size) {
    blame(key, [&] { rule.require_served(dimensions.front(), size); });
  };
  for (size_t i = 0; i < blocks.rules.size(); ++i) {
    const Rule& rule = rules[i];
    if (std::ranges::none_of(dimensions, [&](size_t d) { return rule.served_size(d, 1) > 0; })) {
      refuse("blocks.rule", rule, 1);
    }
    if (!blocks.block_sizes.empty() &&
        std::ranges::none_of(blocks.block_sizes, [&](size_t size) { return serves(rule, size); })) {
      refuse("blocks.B", rule, blocks.block_sizes.front());
    }
  }
  const size_t inputs = problem.loss.info().input_count;
  for (const size_t size : blocks.block_sizes) {
    if (size * inputs > limits::kBlockNumbers) {
      throw BadSetting("blocks.B", fmt::format("B = {} points of {} inputs pass the limit of {} "
                                               "numbers a block",
                                               size, inputs, limits::kBlockNumbers));
    }
    if (std::ranges::none_of(rules, [&](const Rule& rule) { return serves(rule, size); })) {
      refuse("blocks.B", rules.front(), size);
    }
  }
}

void check_blocks(const Problem& problem) {
  const BlockSettings& blocks = problem.settings.blocks;
  if (std::ranges::count(blocks.estimators, Estimator::kCross) > 0) {
    require(problem.loss, Extension::kCross, "blocks.estimator", "cross");
  }
  for (const double widening : blocks.widenings) {
    if (widening != 1 && !problem.loss.info().normal_inputs) {
      throw BadSetting("blocks.widen",
                       fmt::format("widening by {} needs normal inputs, and those of the loss "
                                   "\"{}\" are uniform",
                                   widening, problem.loss.record().name));
    }
  }
  std::vector<Rule> rules;
  for (const std::string& name : blocks.rules) {
    blame("blocks.rule", [&] { rules.emplace_back(problem.registry->rule(name)); });
  }
  if (rules.empty()) {
    for (const Offer<scbd_rule>& offer : problem.registry->rules()) {
      rules.emplace_back(offer);
    }
  }
  if (rules.empty()) {
    throw BadSetting("blocks.rule", "no plugin offers a rule; the bundled ones belong in " +
                                        bundled_plugin_folder());
  }
  check_sizes(problem, rules);
}

void check_states(const ParameterSpace& space, const StateSettings& states,
                  std::optional<size_t> repeats, const std::string& stage) {
  size_t count = std::max(states.count, states.list.size());
  for (size_t i = 0; i < states.list.size(); ++i) {
    std::ignore = space.named_state(states.list[i], fmt::format("{}.states[{}]", stage, i));
  }
  if (states.design == StateSettings::Design::kGrid) {
    NamedState lowest;
    NamedState highest;
    count = 1;
    for (const auto& [name, axis] : states.grid) {
      lowest[name] = axis.lower;
      highest[name] = axis.upper;
      count *= axis.points;
    }
    for (const NamedState& corner : {lowest, highest}) {
      std::ignore = space.named_state(corner, stage + ".states.grid");
    }
  }
  if (count * repeats.value_or(0) > limits::kTrials) {
    throw BadSetting(stage + ".repeats",
                     fmt::format("{} repeats at {} states pass the limit of {} weights",
                                 repeats.value_or(0), count, limits::kTrials));
  }
}

void check_initial(const ParameterSpace& space, const std::vector<NamedState>& initial) {
  for (size_t i = 0; i < initial.size(); ++i) {
    const std::string key =
        initial.size() == 1 ? "sampler.initial" : fmt::format("sampler.initial[{}]", i);
    const std::vector<double> state = space.named_state(initial[i], key);
    for (size_t j = 0; j < state.size(); ++j) {
      if (state[j] == space.lower_bound(j, state) || state[j] == space.prior(j).upper()) {
        throw BadSetting(key, fmt::format("{} = {} lies on a bound of its prior; start inside",
                                          space.names()[j], state[j]));
      }
    }
  }
}

void check_sampler(const Problem& problem) {
  const SamplerSettings& sampler = problem.settings.sampler;
  const MethodInfo& method = sampler.method;
  if (method.needs) require(problem.loss, *method.needs, "sampler.method", method.name);
  if (method == *find_method("noiseless") && !problem.loss.info().deterministic) {
    require(problem.loss, Extension::kReference, "sampler.method", method.name);
  }
  if (problem.loss.offers(Extension::kLearner) && method.needs != Extension::kLearner) {
    throw BadSetting(
        "sampler.method",
        fmt::format("the loss \"{}\" must first be learned, which only the method learned does",
                    problem.loss.record().name));
  }
  if (method.needs_prior_gradient)
    std::ignore = prior_forces(problem.space, problem.settings.prior);
  if (const size_t draws = sampler.draws.value_or(sampler.max_draws); draws > most_draws(problem)) {
    throw BadSetting(
        sampler.draws ? "sampler.draws" : "sampler.max_draws",
        fmt::format("{} draws a chain pass the limit, which is {} for {} chains of {} "
                    "parameters; keep fewer by raising sampler.thin",
                    draws, most_draws(problem), sampler.chains, problem.space.dimension()));
  }
  check_initial(problem.space, sampler.initial);
}

void check_arrangement(const Problem& problem) {
  const Loss& loss = problem.loss;
  const Settings& settings = problem.settings;
  const bool learns = loss.offers(Extension::kLearner);
  if (!problem.simulations.empty() && !learns) {
    throw BadSetting("loss.simulations",
                     fmt::format(R"(the loss "{}" learns nothing from them. Use the loss "{}")",
                                 loss.record().name, default_loss()));
  }
  if (problem.groups.exist() && (problem.calibrates() || !settings.sampler.method.uses_density())) {
    throw BadSetting("groups", "groups take neither calibration nor another sampler.method");
  }
  if (!loss.is_series()) return;
  constexpr const char* kSeriesKey = "loss.options.series";
  if (!learns) throw BadSetting(kSeriesKey, "only a loss that learns can take a series");
  if (!loss.info().batch_seeded) {
    throw BadSetting(kSeriesKey,
                     "a call must return a whole series, but this simulator makes each row by "
                     "itself. Give it one seed or generator for the whole batch");
  }
  if (!loss.record().dropped.empty()) {
    throw BadSetting("loss.missing",
                     R"(dropping rows would join a series across its gaps. Set it to "keep")");
  }
}

}  // namespace

void check_problem(const Problem& problem) {
  const Settings& settings = problem.settings;
  check_priors(problem);
  check_arrangement(problem);
  check_blocks(problem);
  check_states(problem.space, settings.screen.states, settings.screen.repeats, "screen");
  check_states(problem.space, settings.audit.states, settings.audit.repeats, "audit");
  if (settings.audit.reference == ReferenceKind::kExact) {
    require(problem.loss, Extension::kReference, "audit.reference", "exact");
  }
  check_sampler(problem);
  for (const std::string& name : settings.study.rules) {
    blame("study.rules", [&] { std::ignore = problem.registry->rule(name); });
  }
  if (settings.study.states) {
    check_states(problem.space, *settings.study.states, settings.study.repeats, "study");
  }
}

uint64_t most_draws(const Problem& problem) {
  return limits::kDrawNumbers / problem.settings.sampler.chains / (problem.space.dimension() + 2);
}

}  // namespace scbd
