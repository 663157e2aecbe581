#include "studies/contestants.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/bad_setting.hpp"
#include "locate/block_size_search.hpp"
#include "methods/warmup.hpp"
#include "problem/problem_checks.hpp"
#include "sampler/block_weight.hpp"
#include "sampler/iid_points.hpp"
#include "selection/states.hpp"
#include "tuning/select.hpp"
#include "tuning/selection_warnings.hpp"

namespace scbd {
namespace {

bool runs_chains_on_loss(const MethodInfo& method) {
  return method.uses_blocks || comparator_of(method) != nullptr;
}

Problem problem_for(const Study& study, const ComparedMethod& entry) {
  if (!runs_chains_on_loss(entry.method)) {
    throw BadInput(
        fmt::format("the study compares chains that call the loss, and the method {} has none",
                    entry.method.name));
  }
  Problem problem = study.problem;
  Settings& settings = problem.settings;
  settings.sampler.method = entry.method;
  settings.sampler.chains = study.settings.seeds;
  settings.sampler.draws = 1;
  // The paper's roulette is on independent points, whatever the blocks of SCBD are.
  settings.blocks = entry.blocks.value_or(is_method(entry.method, "roulette") ? BlockSettings{}
                                                                              : settings.blocks);
  const std::vector<size_t>& counts = settings.blocks.block_counts;
  if (entry.method.uses_blocks && entry.method.corrected && std::ranges::count(counts, 1) > 0) {
    throw BadInput("the Bessel correction needs K of at least 2");
  }
  if (entry.blocks) settings.sampler.refresh.reset();
  if (settings.blocks.fixed() && entry.method.uses_blocks) {
    settings.screen.enabled = settings.audit.enabled = false;
  }
  check_problem(problem);
  return problem;
}

// The sweep over ABC's tolerances is one contestant for each.
void add_entry(const Study& study, const ComparedMethod& entry, bool asked_for,
               std::list<Contestant>& contestants) {
  Problem problem = problem_for(study, entry);
  AbcSettings& abc = problem.settings.sampler.abc;
  Vector quantiles = study.settings.quantiles;
  if (!is_method(entry.method, "abc") || (quantiles.empty() && abc.tolerance)) {
    contestants.push_back({problem, !entry.blocks, asked_for});
    return;
  }
  if (quantiles.empty()) quantiles = {0.8, 0.5, 0.3, 0.2, 0.1, 0.05};
  abc.tolerance.reset();
  for (const double quantile : quantiles) {
    abc.quantile = quantile;
    contestants.push_back({problem, false, asked_for});
  }
}

void note_absence(Study& study, const MethodInfo& method, const std::string& reason) {
  study.report.notes.push_back(fmt::format("Left out {}: {}", method.name, reason));
}

Candidate choose_blocks(Study& study, const Problem& problem, const Target& target,
                        const PilotEstimate& pilot) {
  Selection selection;
  if (!select_blocks(selection_task(problem, target, pilot), selection, study.work)) {
    throw NoConfiguration(no_configuration_message(problem.settings.blocks, selection));
  }
  study.warn(selection_warnings(selection));
  return selection.selected;
}

// A roulette weight takes several times beta^2 variance evaluations.
void require_quick_roulette(Study& study, const Target& target, const PilotEstimate& pilot) {
  constexpr size_t kPoints = 64;
  constexpr double kMostNoise = 50'000;
  const BlockNoise measured =
      measure_block_noise(target, iid_design(target, kPoints),
                          draw_states(*target.space, pilot, 8, study.stream(2)).states, 32,
                          study.stream(3), study.work);
  if (measured.mean_noise() * kPoints > kMostNoise) {
    throw NoConfiguration("it would take long here; name it in study.methods to run it.");
  }
}

Dynamics tune_contestant(Study& study, const Location& location, const Target& target,
                         Contestant& one, std::optional<Candidate>& shared) {
  const SamplerSettings& sampler = one.problem.settings.sampler;
  if (sampler.method.uses_blocks) {
    if (one.shares_blocks && !shared) {
      Target judged = target;  // As for SCBD, whichever method comes first.
      judged.corrected = std::ranges::count(one.problem.settings.blocks.block_counts, 1) == 0;
      shared = choose_blocks(study, one.problem, judged, location.pilot);
    }
    one.blocks =
        one.shares_blocks ? *shared : choose_blocks(study, one.problem, target, location.pilot);
    one.setting = describe(*one.blocks);
    return block_dynamics(target, *one.blocks, sampler.refresh);
  }
  study.work.enter("screen");
  if (is_method(sampler.method, "roulette")) {
    if (!one.asked_for) require_quick_roulette(study, target, location.pilot);
    const std::vector<std::string>& rules = one.problem.settings.blocks.rules;
    one.setting = rules.empty() ? iid_design(target, 1).rule : rules.front();
  } else if (is_method(sampler.method, "abc")) {
    one.setting = sampler.abc.tolerance ? fmt::format("tolerance {:g}", *sampler.abc.tolerance)
                                        : fmt::format("quantile {:g}", sampler.abc.quantile);
  }
  const Comparator& comparator = *comparator_of(sampler.method);
  one.tuning = comparator.tune({one.problem, target, location, study.work});
  return comparator.dynamics(one.problem, target, one.tuning);
}

}  // namespace

std::list<Contestant> list_contestants(Study& study) {
  std::list<Contestant> contestants;
  const std::vector<ComparedMethod>& entries = study.settings.methods;
  for (const ComparedMethod& entry : entries) {
    blame("study.methods", [&] { add_entry(study, entry, true, contestants); });
  }
  if (!entries.empty()) return contestants;
  for (const MethodInfo& method : all_methods()) {
    if (!runs_chains_on_loss(method)) continue;
    try {
      add_entry(study, {method}, false, contestants);
    } catch (const BadInput& refusal) {
      note_absence(study, method, refusal.what());
    }
  }
  return contestants;
}

void prepare_contestants(Study& study, const Location& location,
                         std::list<Contestant>& contestants) {
  constexpr size_t kProbeDraws = 50;
  std::optional<Candidate> shared;
  uint64_t number = 0;
  for (Contestant& one : contestants) {
    const Target target = located_target(one.problem, location);
    const Stream stream = study.stream(4).child(number++);
    try {
      one.runner.emplace(target, tune_contestant(study, location, target, one, shared),
                         stream.child(0), study.work);
    } catch (const NoConfiguration& refusal) {
      if (one.asked_for) throw;
      note_absence(study, one.problem.settings.sampler.method, refusal.what());
      continue;
    }
    one.ensemble = warm_up(one.problem, location, warmup_length(one.problem, location, {}),
                           *one.runner, stream.child(1));
    Draws probe;
    one.calls_per_draw = std::max(1.0, advance_contestant(one, kProbeDraws, probe) /
                                           static_cast<double>(kProbeDraws * study.settings.seeds));
    for (ChainState& chain : one.ensemble.chains) chain.counts = {};
  }
  contestants.remove_if([](const Contestant& one) { return !one.runner; });
  if (contestants.empty()) throw NoConfiguration(study.report.notes.front());
}

double advance_contestant(Contestant& contestant, size_t count, Draws& draws) {
  Work& work = contestant.runner->work();
  const auto calls = [&] {
    uint64_t sum = 0;
    for (const auto& [stage, cost] : work.unsettled()) sum += cost.simulator_calls;
    return sum;
  };
  const uint64_t before = calls();
  contestant.runner->advance(contestant.ensemble.proposal,
                             {count, contestant.problem.settings.sampler.thin},
                             contestant.ensemble.chains, draws.chains);
  return static_cast<double>(calls() - before);
}

}  // namespace scbd
