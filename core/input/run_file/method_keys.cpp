#include <fmt/format.h>

#include "base/limits.hpp"
#include "input/run_file/keys.hpp"

namespace scbd::codec {
namespace {

using Design = StateSettings::Design;

constexpr Range kPositive{.lowest = 0, .open_below = true};

// A list of candidates, in the order given and each once.
template <class T>
Codec<std::vector<T>> candidates(const Codec<T>& one) {
  Codec<std::vector<T>> codec = one_or_list(one, limits::kCandidates);
  codec.read = [read = codec.read](const Node& node) {
    std::vector<T> distinct;
    for (const auto& value : read(node)) {
      if (std::find(distinct.begin(), distinct.end(), value) == distinct.end()) {
        distinct.push_back(value);
      }
    }
    return distinct;
  };
  return codec;
}

// An object of settings, or false to leave the stage out.
template <class Stage>
Codec<Stage> switchable(const Codec<Stage>& settings) {
  return {any_of({settings.schema, boolean().schema}),
          [=](const Node& node) {
            return node.value.is_boolean() ? Stage{.enabled = node.value.get<bool>()}
                                           : settings.read(node);
          },
          [=](const Stage& stage) { return stage.enabled ? settings.write(stage) : Json(false); }};
}

Codec<NamedState> named_state() { return by_name(number(), R"({"theta": 0.5})"); }

Codec<StateSettings> grid_states() {
  const Codec<GridAxis> axis = record<GridAxis>(
      {field("lower", &GridAxis::lower, number(), "The first value."),
       field("upper", &GridAxis::upper, number(), "The last value."),
       field("points", &GridAxis::points, integer(2, limits::kStates), "How many values.")},
      {"lower", "upper", "points"});
  Codec<StateSettings> grid = record<StateSettings>(
      {field("grid", &StateSettings::grid,
             by_name(axis, R"({"theta": {"lower": 0.1, "upper": 0.9, "points": 9}})"),
             "An axis for each free parameter.")},
      {"grid"});
  grid.read = [read = grid.read](const Node& node) {
    StateSettings states = read(node);
    states.design = Design::kGrid;
    uint64_t count = 1;
    for (const auto& [name, each] : states.grid) {
      if (!(each.lower < each.upper)) {
        node.member("grid").member(name).fail(fmt::format(
            "the bounds are in the wrong order: lower ({}) must be less than upper ({})",
            each.lower, each.upper));
      }
      count *= each.points;
      if (count > limits::kStates) {
        node.fail(fmt::format("the grid has more states than the limit of {}", limits::kStates));
      }
    }
    return states;
  };
  return grid;
}

Codec<StateSettings> states(uint64_t fewest, size_t default_count) {
  const Codec<uint64_t> count = integer(fewest, limits::kStates);
  const Codec<NamedState> state = named_state();
  const Codec<StateSettings> grid = grid_states();
  const Codec<StateSettings> chosen =
      record<StateSettings>({field("design", &StateSettings::design,
                                   choice<Design>({{"draws", Design::kDraws},
                                                   {"quantiles", Design::kQuantiles},
                                                   {"medoids", Design::kMedoids}}),
                                   "How states are taken from the pilot's draws."),
                             field("count", &StateSettings::count, count, "How many.")},
                            {}, false);
  Json list = list_of(state.schema, limits::kStates);
  list["minItems"] = fewest;
  const auto read = [=](const Node& node) {
    if (node.value.is_array()) {
      if (node.value.size() < fewest) {
        node.expected(fmt::format("a list of at least {}", fewest));
      }
      return StateSettings{.design = Design::kList,
                           .list = read_items(state, node, limits::kStates)};
    }
    if (!node.value.is_object()) {
      return StateSettings{.count = node.automatic() ? default_count : count.read(node)};
    }
    node.require_keys({"design", "count", "grid"}, {});
    if (node.has("grid")) {
      return grid.read(node);
    }
    StateSettings settings = chosen.read(node);
    settings.count = settings.count > 0 ? settings.count : default_count;
    return settings;
  };
  const auto write = [=](const StateSettings& settings) {
    if (settings.design == Design::kList) {
      return write_items(state, settings.list);
    }
    if (settings.design == Design::kDraws) {
      return count.write(settings.count);
    }
    return (settings.design == Design::kGrid ? grid : chosen).write(settings);
  };
  return {any_of({count.schema, list, chosen.schema, grid.schema, auto_schema()}), read, write};
}

Codec<MethodInfo> method() {
  std::vector<std::pair<std::string, MethodInfo>> options;
  for (const MethodInfo& info : all_methods()) options.emplace_back(info.name, info);
  return choice(options);
}

Field<SamplerSettings> abc_keys() {
  using S = AbcSettings;
  const Codec<S> keys = record<S>({
      field("quantile", &S::quantile, number({0, 1, true}),
            "The share of the pilot's discrepancies that lie within the tolerance."),
      field("tolerance", &S::tolerance, or_auto(number({.lowest = 0})),
            "The largest discrepancy that is accepted, in place of the quantile."),
      field("simulations", &S::simulations, or_auto(integer(2, limits::kBlockSize)),
            "Simulator calls in one synthetic data set."),
  });
  Field<SamplerSettings> abc = field("abc", &SamplerSettings::abc, keys, "For the method abc.");
  abc.write = [=](const SamplerSettings& sampler) {
    return sampler.method == *find_method("abc") || sampler.abc != S{} ? keys.write(sampler.abc)
                                                                       : Json();
  };
  return abc;
}

// A method's name, or an object that gives it blocks of its own.
Codec<ComparedMethod> compared_method() {
  using S = ComparedMethod;
  const Codec<MethodInfo> name = method();
  const Codec<S> object = record<S>(
      {field("method", &S::method, name, "The sampler."),
       field("blocks", &S::blocks, or_auto(block_keys()), "In place of the run file's.")});
  return {any_of({name.schema, object.schema}),
          [=](const Node& node) {
            return node.value.is_object() ? object.read(node) : S{name.read(node)};
          },
          object.write};
}

}  // namespace

Codec<BlockSettings> block_keys() {
  using S = BlockSettings;
  return record<S>({
      field("rule", &S::rules, candidates(text()), "The rule that fills a block with points."),
      field("K", &S::block_counts, candidates(integer(1, limits::kBlockCount)),
            "Blocks in a weight: at least 2, unless the method is uncorrected."),
      field("B", &S::block_sizes, candidates(integer(1, limits::kBlockSize)), "Points in a block."),
      field("widen", &S::widenings, candidates(number({1, limits::kWidening})),
            "The factor by which normal inputs are widened; 1 for none."),
      field("tent", &S::tents, candidates(boolean()), "Whether inputs go through the tent map."),
      field("estimator", &S::estimators,
            candidates(choice<Estimator>(
                {{"pointwise", Estimator::kPointwise}, {"cross", Estimator::kCross}})),
            "A mean over points, or over all cross pairs of two sets of points."),
      field("selection", &S::selection,
            choice<SelectionOrder>({{"auto", SelectionOrder::kAuto},
                                    {"race", SelectionOrder::kRace},
                                    {"ordered", SelectionOrder::kOrdered}}),
            "Race for the cheapest effective draw, or take the smallest budget that passes."),
  });
}

Codec<ScreenSettings> screen_keys() {
  using S = ScreenSettings;
  return switchable(record<S>({
      field("q0", &S::q0, number({0, 1, true, true}),
            "The largest share of negative weights at any state."),
      field("tau2_cap", &S::tau2_cap, or_auto(number(kPositive)),
            "The largest variance of beta times the loss estimate at any state."),
      field("repeats", &S::repeats, or_auto(integer(2, limits::kRepeats)), "Weights a state."),
      field("states", &S::states, states(1, S{}.states.count), "Where to screen."),
  }));
}

Codec<AuditSettings> audit_keys() {
  using S = AuditSettings;
  return switchable(record<S>({
      field("epsilon", &S::epsilon, number({0, 1, true}),
            "The largest total-variation distance from the true posterior."),
      field("reference", &S::reference,
            choice<ReferenceKind>({{"auto", ReferenceKind::kAuto},
                                   {"exact", ReferenceKind::kExact},
                                   {"pooled", ReferenceKind::kPooled}}),
            "The loss's exact value, or the mean of the audit's own blocks."),
      field("streams", &S::common_streams,
            choice<std::optional<bool>>(
                {{"auto", std::nullopt}, {"common", true}, {"independent", false}}),
            "Whether all states share their random numbers; auto has them do so where it helps."),
      field("repeats", &S::repeats, or_auto(integer(2, limits::kRepeats)),
            "Weights a state; auto goes on until the decision is clear."),
      // At a single state every candidate would pass, for the audit compares states.
      field("states", &S::states, states(2, S{}.states.count), "Where to audit."),
      field("holdout", &S::holdout, boolean(), "Whether to audit the winner again, afresh."),
      field("max_evaluations", &S::max_evaluations, or_auto(integer(1, UINT64_MAX)),
            "The audit's budget; auto is 2e9 simulator calls."),
  }));
}

Codec<SamplerSettings> sampler_keys() {
  using S = SamplerSettings;
  Field<S> target_ess =
      field("target_ess", &S::target_ess, number({0, limits::kDrawNumbers, true}),
            "Sample until every parameter has this effective sample size. Not with draws.");
  target_ess.write = [](const S& sampler) {
    return sampler.draws ? Json() : Json(sampler.target_ess);
  };
  const Codec<std::optional<MethodInfo>> chosen = or_auto(method());
  Json schema = {{"description",
                  "Auto is learned or exact for a likelihood. Otherwise it is scbd, unless a "
                  "budget makes the surrogate better, or the noiseless loss costs less than "
                  "blocks. The others are to compare with."}};
  schema.update(chosen.schema);
  const Field<S> method_or_auto{
      "method", schema,
      [=](const Node& node, S& sampler) {
        const std::optional<MethodInfo> given = chosen.read(node);
        sampler.method_given = given.has_value();
        if (given) sampler.method = *given;
      },
      [=](const S& sampler) {
        return chosen.write(sampler.method_given || !(sampler.method == S{}.method)
                                ? std::optional(sampler.method)
                                : std::nullopt);
      }};
  return record<S>({
      method_or_auto,
      field("proposal", &S::proposal,
            choice<ProposalKind>({{"auto", ProposalKind::kAuto},
                                  {"random-walk", ProposalKind::kRandomWalk},
                                  {"independence", ProposalKind::kIndependence}}),
            "How a chain proposes its moves."),
      field("chains", &S::chains, integer(1, limits::kChains), "Independent chains."),
      field("warmup", &S::warmup, or_auto(integer(0, limits::kWarmup)),
            "Iterations a chain before any is kept."),
      field("draws", &S::draws, or_auto(integer(1, limits::kDrawNumbers)),
            "Kept draws a chain; auto samples until target_ess."),
      target_ess,
      field("max_draws", &S::max_draws, integer(1, limits::kDrawNumbers),
            "The most draws a chain on the way to target_ess."),
      field("thin", &S::thin, integer(1, limits::kThin), "Iterations for each kept draw."),
      field("initial", &S::initial, one_or_list(named_state(), limits::kChains),
            "Where chains start: one state for all, or one for each."),
      field("refresh", &S::refresh, or_auto(integer(1, limits::kBlockCount)),
            "Blocks redrawn at a proposal; auto redraws all."),
      abc_keys(),
  });
}

Codec<std::optional<uint64_t>> budget_keys() {
  struct Limits {
    std::optional<uint64_t> calls;
  };
  const Codec<Limits> object =
      record<Limits>({field("calls", &Limits::calls, or_auto(integer(1, uint64_t{1} << 53)),
                            "The most simulator calls of the whole run; auto for no limit.")});
  return {object.schema, [=](const Node& node) { return object.read(node).calls; },
          [=](const std::optional<uint64_t>& calls) {
            return calls ? object.write(Limits{calls}) : Json();
          }};
}

Codec<StudySettings> study_keys() {
  using S = StudySettings;
  Codec<S> keys = record<S>({
      field("rules", &S::rules, candidates(text()), "The rules to measure; auto for all."),
      field("B", &S::block_sizes, candidates(integer(1, limits::kBlockSize)), "The block sizes."),
      field("states", &S::states, or_auto(states(1, AuditSettings{}.states.count)),
            "Where to measure."),
      field("repeats", &S::repeats, or_auto(integer(0, limits::kRepeats)),
            "Blocks (variance) or weights (target) at each state and size."),
      field("n", &S::observation_counts, candidates(integer(1, limits::kTableCells)),
            "Numbers of observations, for the budget study."),
      field("beta", &S::betas, candidates(number(kPositive)), "Values of beta."),
      field("q0", &S::q0s, candidates(number({0, 1, true, true})), "Values of screen.q0."),
      field("epsilon", &S::epsilons, candidates(number({0, 1, true})), "Values of audit.epsilon."),
      field("methods", &S::methods, one_or_list(compared_method(), limits::kCandidates),
            "The methods to compare; auto for all that the loss can serve."),
      field("quantiles", &S::quantiles, candidates(number({0, 1, true})),
            "The pilot quantiles of the ABC sweep."),
      field("seeds", &S::seeds, integer(2, limits::kChains), "Chains of each compared method."),
      field("calls", &S::calls, or_auto(integer(1, UINT64_MAX)),
            "Simulator calls that each compared chain may spend."),
      field("draws", &S::draws, or_auto(integer(10, limits::kWarmup)),
            "The most draws of each compared chain."),
  });
  // No part of a run, so its config.json has the key only when the run file sets something.
  keys.write = [write = keys.write](const S& study) {
    return write(study) == write(S{}) ? Json() : write(study);
  };
  return keys;
}

Codec<std::optional<double>> checkpoint_keys() {
  using Interval = std::optional<double>;
  struct Checkpoint {
    double seconds = Settings{}.checkpoint_seconds.value_or(0);
  };
  const Codec<double> seconds = number({0, 1e9});
  const Codec<Checkpoint> object = record<Checkpoint>(
      {field("seconds", &Checkpoint::seconds, seconds, "The time between checkpoints.")});
  return {any_of({object.schema, seconds.schema, boolean().schema}),
          [=](const Node& node) -> Interval {
            if (node.value.is_boolean()) {
              return node.value.get<bool>() ? Interval(Checkpoint{}.seconds) : std::nullopt;
            }
            return node.value.is_number() ? seconds.read(node) : object.read(node).seconds;
          },
          [=](const Interval& every) {
            return every ? object.write(Checkpoint{*every}) : Json(false);
          }};
}

}  // namespace scbd::codec
