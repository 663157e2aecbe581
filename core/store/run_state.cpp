// The names below are a stored format. To store a new field, add its line: a checkpoint that lacks
// it leaves the default. Never give an old name a new meaning.
#include "store/run_state.hpp"

#include <fmt/format.h>
#include <algorithm>
#include "base/packing.hpp"
#include "base/version.hpp"
#include "store/record_fields.hpp"
#include "store/run_state_1_0.hpp"

namespace scbd {

// These overloads are found by their arguments, so no unnamed namespace can hold them.

static constexpr auto stored_names(PilotOutcome) {
  return std::array{"converged", "unconverged", "too-noisy"};
}

static void fields(JsonArchive& json, Component& x) {
  json("weight", x.weight);
  json("centre", x.centre);
  json("dimension", x.scale.width);
  json("scale", x.scale.entries);
}

static void fields(JsonArchive& json, Proposal& x) {
  json("spread", x.spread);
  json("step", x.step);
  json("mixture", x.mixture);
  json("independence_share", x.independence_share);
}

static void fields(JsonArchive& json, PilotEstimate& x) {
  json("centre", x.centre);
  json("positions", x.positions);
  json("proposal", x.proposal);
  json("iterations_per_draw", x.iterations_per_draw);
  json("quiet_blocks", x.quiet_blocks);
}

static void fields(JsonArchive& json, SearchRecord& x) {
  json("peaks", x.peaks);
  json("starts_at_peak", x.starts_at_peak);
  json("starts", x.starts);
  json("unresolved", x.unresolved);
  json("plateau_mass", x.plateau_mass);
}

static void fields(JsonArchive& json, Location& x) {
  json("search", x.search);
  json("pilot", x.pilot);
  json("offset", x.offset);
  json("outcome", x.outcome);
  json("warnings", x.warnings);
}

static void fields(JsonArchive& json, BiasedRule& x) {
  json("rule", x.rule);
  json("evidence", x.evidence);
}

static void fields(JsonArchive& json, Selection& x) {
  json("selected", x.selected);
  json("order", x.order);
  json("reference", x.reference);
  json("common_streams", x.common_streams);
  json("screen_states", x.screen_states);
  json("screened", x.screened);
  json("audit_states", x.audit_states);
  json("audited", x.audited);
  json("holdout", x.holdout);
  json("biased_rules", x.biased_rules);
}

static void fields(JsonArchive& json, MoveCount& x) {
  json("proposed", x.proposed);
  json("accepted", x.accepted);
}

static void fields(JsonArchive& json, ChainState& x) {
  json("position", x.point.position);
  json("state", x.point.state);
  json("log_prior", x.point.log_prior);
  json("sign", x.point.weight.sign);
  json("log_weight", x.point.weight.log_abs);
  json("memory", x.point.memory);
  json("iteration", x.iteration);
  json("rejection_run", x.rejection_run);
  json("walks", x.counts.walks);
  json("jumps", x.counts.jumps);
  json("longest_rejection_run", x.counts.longest_rejection_run);
}

static void fields(JsonArchive& json, Ensemble& x) {
  json("chains", x.chains);
  json("proposal", x.proposal);
}

static void fields(JsonArchive& json, SimulatedState& x) {
  json("position", x.position);
  json("count", x.count);
  json("calls", x.calls);
  json("set_size", x.set_size);
  json("rows", x.rows);
  json("halves", x.means);
  json("weight", x.weight);
}

static void fields(JsonArchive& json, SurrogateState& x) {
  json("states", x.states);
  json("newest", x.newest);
  json("basis_rows", x.basis_rows);
  json("basis_beta", x.basis_beta);
  json("basis_check", x.basis_check);
  json("lengths", x.lengths);
  json("amplitude", x.amplitude);
}

static void fields(JsonArchive& json, SmoothedSearchState& x) {
  json("generations", x.generations);
  json("rows_per_state", x.rows_per_state);
  json("first_smoothing", x.first_smoothing);
  json("smoothing", x.smoothing);
  json("log_volume", x.log_volume);
  json("stalls", x.stalls);
  json("log_weights", x.log_weights);
  json("best", x.best);
  json("finished", x.finished);
}

static void fields(JsonArchive& json, FreshTest& x) {
  json("states", x.states);
  json("error", x.error);
  json("standard_error", x.standard_error);
  json("expected", x.expected);
}

static void fields(JsonArchive& json, SurrogateProgress& x) {
  json("fit", x.fit);
  json("search", x.search);
  json("rounds", x.rounds);
  json("beta", x.beta);
  json("temperature", x.temperature);
  json("guide", x.guide);
  json("design", x.design);
  json("posterior", x.posterior);
  json("settled", x.settled);
  json("test", x.test);
}

static void fields(JsonArchive& json, SurrogateFigures& x) {
  json("errors", x.errors);
  json("largest_error", x.largest_error);
  json("rounds", x.rounds);
  json("settled", x.settled);
  json("test", x.test);
}

static void fields(JsonArchive& json, MethodState& x) {
  json("selection", x.selection);
  json("attempt", x.attempt);
  json("restart_reason", x.restart_reason);
  json("out_of_candidates", x.out_of_candidates);
  json("draws_at_last_audit", x.draws_at_last_audit);
  json("set_size", x.set_size);
  json("tuning", x.tuning);
  json("surrogate_figures", x.surrogate_figures);
  json("ensemble", x.ensemble);
  json("refits", x.refits);
  json("next_review", x.next_review);
  json("proposal_checked", x.proposal_checked);
  json("delivered", x.delivered);
  json("replaced_draws", x.replaced_draws);
}

static void fields(JsonArchive& json, CheckAllowance& x) {
  json("key", x.key);
  json("calls_so_far", x.calls_so_far);
  json("calls_left", x.calls_left);
}

static void fields(JsonArchive& json, BankRound& x) {
  json("output_count", x.output_count);
  json("width", x.width);
  json("positions", x.positions);
  json("ends", x.ends);
  json("groups", x.groups);
  json("cells", x.cells);
  json("possible", x.possible);
  json("table_rows", x.table_rows);
}

static void fields(JsonArchive& json, Region& x) {
  json("mixture", x.mixture);
  json("spread", x.spread);
  json("entropy", x.entropy);
  json("inner_edge", x.inner_edge);
  json("outer_edge", x.outer_edge);
  json("least_log_prior", x.least_log_prior);
}

static void fields(JsonArchive& json, OpenRound& x) {
  json("id", x.id);
  json("budget_calls", x.budget_calls);
}

static void fields(JsonArchive& json, LikelihoodProgress& x) {
  json("bank", x.bank);
  json("regions", x.regions);
  json("unlearned", x.needs_survey);
  json("searches", x.searches);
  json("located", x.located);
  json("plan", x.planned_calls);
  json("refinements", x.refinements);
  json("has_fresh_round", x.has_fresh_round);
  json("stored_fell_short", x.stored_fell_short);
  json("skipped_rows", x.skipped_rows);
  json("open_round", x.open_round);
}

static void fields(JsonArchive& json, StoredCall& x) {
  json("theta", x.theta);
  json("table_row", x.table_row);
  json("seed", x.seed);
  json("points", x.points);
  json("values", x.values);
}

static void fields(JsonArchive& json, RunState& x) {
  json("stage", x.stage);
  json("surrogate", x.surrogate);
  json("likelihood", x.likelihood);
  json("simulator_warnings", x.simulator_warnings);
  json("location", x.location);
  json("chosen_method", x.chosen_method);
  json("chosen_for_calls", x.chosen_for_calls);
  json("method", x.method);
  json("costs", x.costs);
  json("events", x.events);
  json("beta", x.beta);
  json("checks", x.checks);
  json("calls_to_replay", x.calls_to_replay);
  json("replayed_calls", x.replayed_calls);
  json("location_unchecked", x.location_unchecked);
  json("search_hint", x.search_hint);
  // Release 1.1 kept a surrogate from which the general search had taken over, and marked it.
  if (json.reading() && x.surrogate && json.node().at("surrogate").value("set_aside", false)) {
    x.search_hint = x.surrogate->search.best;
    x.surrogate.reset();
  }
}

// The journal in flat arrays, since it may hold many thousands of small tasks.
struct StoredProgress {
  std::string release;
  uint64_t evaluations = 0;  // Of all its tasks, for a release that cannot read them.
  uint64_t simulator_calls = 0;
  std::vector<uint64_t> keys;
  Vector results;
};

static void fields(JsonArchive& json, StoredProgress& x) {
  json("release", x.release);
  json("evaluations", x.evaluations);
  json("simulator_calls", x.simulator_calls);
  json("keys", x.keys);
  json("results", x.results);
}

namespace {

template <class Record>
std::string to_cbor(const Record& record) {
  JsonArchive::Json root;
  JsonArchive archive(root, JsonArchive::Direction::kWrite, JsonArchive::Encoding::kBinary);
  archive.transfer(const_cast<Record&>(record));  // Writing changes nothing.
  std::string bytes;
  JsonArchive::Json::to_cbor(root, bytes);
  return bytes;
}

template <class Record>
Record from_cbor(const CheckpointSections& sections, const std::string& name) {
  require_undamaged(sections.contains(name));
  Record record;
  try {
    JsonArchive::Json root = JsonArchive::Json::from_cbor(sections.at(name));
    JsonArchive(root, JsonArchive::Direction::kRead, JsonArchive::Encoding::kBinary)
        .transfer(record);
  } catch (const std::exception& error) {
    throw BadInput(
        fmt::format("cannot read the checkpoint: {}. Restore a copy, or start afresh with --force "
                    "instead of --resume.",
                    error.what()));
  }
  return record;
}

StoredProgress stored_progress(const Journal& journal) {
  StoredProgress progress{.release = version()};
  Packer results;
  for (const auto& [key, task] : journal) {
    const Cost& cost = task.cost;
    progress.keys.push_back(key);
    progress.evaluations += cost.evaluations;
    progress.simulator_calls += cost.simulator_calls;
    results(task.values, cost);
  }
  progress.results = results.take();
  return progress;
}

// The calls behind progress that is dropped were still made, so they stay in the run's cost.
void restore_progress(const StoredProgress& progress, RunState& state, Journal& journal) {
  if (progress.release != version()) {
    state.costs[state.stage].counts += {progress.evaluations, progress.simulator_calls};
    return;
  }
  Unpacker results(progress.results);
  for (const uint64_t key : progress.keys) {
    TaskResult& task = journal[key];
    results(task.values, task.cost);
  }
}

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
    return component.centre.size() == dimension && component.scale.width == dimension &&
           component.scale.entries.size() == dimension * dimension;
  };
  return sound(proposal.spread) && !proposal.mixture.empty() &&
         std::ranges::all_of(proposal.mixture, sound);
}

}  // namespace

CheckpointSections encode_run(const RunState& state, const Journal& journal) {
  CheckpointSections sections;
  sections["results"] = to_cbor(state);
  sections["progress"] = to_cbor(stored_progress(journal));
  for (size_t chain = 0; chain < state.method.draws.chains.size(); ++chain) {
    const ChainDraws& draws = state.method.draws.chains[chain];
    sections[chain_section(chain, "values")] = to_bytes(draws.values);
    sections[chain_section(chain, "log-density")] = to_bytes(draws.log_density);
    sections[chain_section(chain, "signs")] = to_bytes(draws.signs);
  }
  return sections;
}

void decode_run(const CheckpointSections& sections, const Problem& problem, RunState& state,
                Journal& journal) {
  const size_t dimension = problem.space.dimension();
  if (sections.contains("state")) {
    state = read_state_1_0(section<double>(sections, "state"),
                           section<double>(sections, "journal/results"));
  } else {
    state = from_cbor<RunState>(sections, "results");
    restore_progress(from_cbor<StoredProgress>(sections, "progress"), state, journal);
  }
  require_undamaged(!state.location || fits(state.location->pilot.proposal, dimension));
  require_undamaged(!state.method.ensemble || fits(state.method.ensemble->proposal, dimension));

  const size_t width = problem.names().size();
  for (size_t chain = 0; sections.contains(chain_section(chain, "signs")); ++chain) {
    const ChainDraws& draws = state.method.draws.chains.emplace_back(
        ChainDraws{section<double>(sections, chain_section(chain, "values")),
                   section<double>(sections, chain_section(chain, "log-density")),
                   section<int8_t>(sections, chain_section(chain, "signs"))});
    require_undamaged(draws.values.size() == draws.size() * width &&
                      draws.log_density.size() == draws.size());
  }
}

}  // namespace scbd
