// Sections are arrays of doubles in the order of the fields below. That order is a stored format:
// put a new field in a new section, and read an absent section as its default.
#include "store/run_state.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/packing.hpp"

namespace scbd {

#define SCBD_STORED(Type, ...)                                          \
  template <>                                                           \
  struct FieldsOf<Type> {                                               \
    static void visit(auto& x, auto& visitor) { visitor(__VA_ARGS__); } \
  }

SCBD_STORED(Cost, x.evaluations, x.simulator_calls, x.weights, x.impossible);
SCBD_STORED(StageCost, x.counts, x.seconds);
SCBD_STORED(TaskResult, x.values, x.cost);
SCBD_STORED(Warning, x.code, x.message);
SCBD_STORED(Candidate, x.blocks.rule, x.blocks.size, x.blocks.widen, x.blocks.tent,
            x.blocks.estimator, x.block_count);
SCBD_STORED(Sketch, x.centre, x.positions, x.proposal, x.iterations_per_draw, x.quiet);
SCBD_STORED(Location, x.sketch, x.offset, x.pilot, x.warnings);
SCBD_STORED(StateSet, x.design, x.states, x.masses);
SCBD_STORED(SignStatistics, x.tau2, x.negative_frequency, x.zero_frequency, x.weighted_sign);
SCBD_STORED(ScreenReport, x.candidate, x.feasible, x.reason, x.repeats, x.worst, x.states,
            x.predicted_cost);
SCBD_STORED(AuditReport, x.candidate, x.decision, x.reason, x.repeats, x.tv, x.tv_mcse, x.tv_upper,
            x.tv_cross_fit, x.tv_lower, x.cv, x.mean_shifts, x.max_negative_frequency,
            x.weighted_negative_frequency, x.global_weighted_sign, x.state_set, x.factors,
            x.factor_errors);
SCBD_STORED(Selection, x.selected, x.order, x.reference, x.screen_states, x.screened,
            x.audit_states, x.audited, x.holdout);
SCBD_STORED(Ensemble, x.chains, x.proposal);
SCBD_STORED(RunState, x.stage, x.location, x.selection, x.tuning, x.attempt, x.trouble,
            x.out_of_candidates, x.ensemble, x.refits, x.next_review, x.covered, x.costs, x.events);

namespace {

template <class T>
std::string to_bytes(const std::vector<T>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

template <class T>
std::vector<T> section(const CheckpointSections& sections, const std::string& name) {
  const auto found = sections.find(name);
  require_undamaged(found != sections.end() && found->second.size() % sizeof(T) == 0);
  std::vector<T> values(found->second.size() / sizeof(T));
  std::ranges::copy(found->second, reinterpret_cast<char*>(values.data()));
  return values;
}

std::string chain_section(size_t chain, const char* part) {
  return fmt::format("chain-{}/{}", chain + 1, part);
}

bool fits(const Proposal& proposal, size_t dimension) {
  const auto sound = [&](const Component& component) {
    return component.centre.size() == dimension && component.scale.size == dimension &&
           component.scale.entries.size() == dimension * dimension;
  };
  return sound(proposal.spread) && !proposal.mixture.empty() &&
         std::ranges::all_of(proposal.mixture, sound);
}

}  // namespace

CheckpointSections encode_run(const RunState& state, const Journal& journal) {
  CheckpointSections sections;
  sections["state"] = to_bytes(pack(state));
  // Keys go apart, since a double cannot hold them.
  std::vector<uint64_t> keys;
  Packer results;
  results(journal.size());
  for (const auto& [key, result] : journal) {
    keys.push_back(key);
    results(result);
  }
  sections["journal/keys"] = to_bytes(keys);
  sections["journal/results"] = to_bytes(results.take());
  for (size_t chain = 0; chain < state.draws.chains.size(); ++chain) {
    const ChainDraws& draws = state.draws.chains[chain];
    sections[chain_section(chain, "values")] = to_bytes(draws.values);
    sections[chain_section(chain, "log-density")] = to_bytes(draws.log_density);
    sections[chain_section(chain, "signs")] = to_bytes(draws.signs);
  }
  return sections;
}

void decode_run(const CheckpointSections& sections, const Problem& problem, RunState& state,
                Journal& journal) {
  const size_t dimension = problem.space.dimension();
  state = unpack<RunState>(section<double>(sections, "state"));
  require_undamaged(!state.location || fits(state.location->sketch.proposal, dimension));
  require_undamaged(!state.ensemble || fits(state.ensemble->proposal, dimension));

  const auto keys = section<uint64_t>(sections, "journal/keys");
  auto results = unpack<std::vector<TaskResult>>(section<double>(sections, "journal/results"));
  require_undamaged(keys.size() == results.size());
  for (size_t i = 0; i < keys.size(); ++i) journal[keys[i]] = std::move(results[i]);

  for (size_t chain = 0; sections.contains(chain_section(chain, "signs")); ++chain) {
    const ChainDraws& draws = state.draws.chains.emplace_back(
        ChainDraws{section<double>(sections, chain_section(chain, "values")),
                   section<double>(sections, chain_section(chain, "log-density")),
                   section<int8_t>(sections, chain_section(chain, "signs"))});
    require_undamaged(draws.values.size() == draws.size() * dimension &&
                      draws.log_density.size() == draws.size());
  }
}

}  // namespace scbd
