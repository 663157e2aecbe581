#include "pipeline/simulate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <numeric>

#include "base/bad_setting.hpp"
#include "base/version.hpp"
#include "input/binary_table.hpp"
#include "problem/stored_tables.hpp"
#include "runtime/library.hpp"
#include "runtime/open_simulator.hpp"
#include "simulations/bank.hpp"

namespace scbd {
namespace {

// A loss opens its simulator for a table, so this makes one with the columns that it names.
void stand_in_for_data(Settings& settings, Environment& environment) {
  LossSettings& loss = settings.loss;
  const auto options = nlohmann::json::parse(loss.options);
  if (options.contains("covariates") || options.value("series", false)) {
    throw BadSetting("loss.data",
                     "give the table whose covariates, or length, the rows should have");
  }
  Registry registry = environment.registry;
  Observer silent;
  load_plugins(registry, settings.plugins, environment.plugin_folders, silent);
  const auto simulator =
      open_simulator(registry, loss.simulator, loss.simulator_options, settings.folder);
  uint64_t calls = 0;
  StatedOutputs outputs = simulator->state_outputs(trial_thetas(simulator->info(), settings), calls)
                              .value_or(StatedOutputs{simulator->info().output_count});
  if (const auto given = options.find("columns"); given != options.end()) {
    outputs.names = given->is_array() ? *given : nlohmann::json::array({*given});
  }
  for (size_t j = outputs.names.size(); j < outputs.count; ++j) {
    outputs.names.push_back(fmt::format("V{}", j + 1));
  }
  const auto levels = options.value("levels", nlohmann::json::object());
  RowTable rows;
  for (const std::string& name : outputs.names) {
    rows.add_column(name, levels.value(name, std::vector<std::string>()));
  }
  rows.values.resize(2 * rows.names.size());
  loss.name = default_loss();
  loss.options = nlohmann::json{{"columns", outputs.names}, {"levels", levels}}.dump();
  environment.tables[""] = std::make_shared<const Table>(as_table(rows, "the simulator's outputs"));
}

std::vector<Vector> positions_in(const Table& table, const Problem& problem) {
  const ParameterSpace& space = problem.space;
  for (const CleanColumn& covariate : problem.loss.simulator()->columns().covariates) {
    if (std::ranges::count(table.columns, covariate.name, &TableColumn::name) <=
        std::ranges::count(space.names(), covariate.name))
      continue;
    throw BadInput(fmt::format(R"({} has the covariate "{}", but covariates are drawn from )"
                               "loss.data. Remove that column, and put its values in loss.data",
                               table.source, excerpt(covariate.name)));
  }
  TableAccess access(&table, false);
  std::vector<uint32_t> places;
  for (const std::string& name : space.names()) places.push_back(access.find(name));
  const std::vector<CleanColumn> columns = access.read(places, Reading::kNumbers);
  std::vector<Vector> positions;
  for (size_t i = 0; i < columns.front().values.size(); ++i) {
    std::map<std::string, double> named;
    for (size_t j = 0; j < columns.size(); ++j) named[space.names()[j]] = columns[j].values[i];
    try {
      positions.push_back(space.position(space.named_state(named, "")));
    } catch (const BadSetting& fault) {
      throw BadInput(fmt::format("{}, {}: {}", table.source, table.place(i), fault.what()));
    }
  }
  return positions;
}

// Only a table with an impossible theta has a column for them.
void append_rows(RowTable& table, RowTable more) {
  const auto add_marks = [](RowTable& rows) {
    const size_t width = rows.names.size();
    Vector marked;
    for (size_t i = 0; i < rows.values.size(); ++i) {
      marked.push_back(rows.values[i]);
      if ((i + 1) % width == 0) marked.push_back(0);
    }
    rows.values = std::move(marked);
    rows.add_column(kImpossibleColumn);
  };
  if (table.names.empty()) table = {more.names, {}, more.levels};
  if (table.names.size() < more.names.size()) add_marks(table);
  if (more.names.size() < table.names.size()) add_marks(more);
  table.values.insert(table.values.end(), more.values.begin(), more.values.end());
}

// Whole tables stand for data, which under `redraw` show only what succeeded. A series is drawn
// again from its start.
void redraw_failures(const Problem& problem, std::span<const PlannedBatch> plan,
                     const Stream& stream, Work& work, BankRound& round) {
  for (size_t tries = 0; tries < kMostTries; ++tries) {
    std::vector<PlannedBatch> again;
    std::vector<size_t> places;
    for (size_t b = 0; b < plan.size(); ++b) {
      const BankedBatch batch{&round, b};
      if (!batch.possible() || batch.failures() == 0) continue;
      again.push_back({plan[b].position, plan[b].group});
      for (size_t i = 0; i < batch.size(); ++i) {
        if (!batch.failed(i) && !problem.loss.is_series()) continue;
        again.back().table_rows.push_back(plan[b].table_rows[i]);
        places.push_back(batch.first_row() + i);
      }
    }
    if (again.empty()) return;
    const BankRound made = simulate_round(problem, again, stream.child(tries), work);
    for (size_t k = 0; k < places.size(); ++k) {
      std::copy_n(&made.cells[k * made.width], made.width, &round.cells[places[k] * round.width]);
    }
  }
}

}  // namespace

SimulationJob make_simulation_job(Settings settings, Environment environment) {
  if (settings.loss.simulator.empty()) {
    throw BadSetting("loss.simulator", "name the simulator that is to be called");
  }
  settings.loss.simulations.clear();
  if (settings.loss.data.empty()) stand_in_for_data(settings, environment);
  SimulationJob job{make_problem(settings, environment)};
  const Loss& loss = job.problem.loss;
  if (loss.simulator() == nullptr || loss.simulator()->columns().outputs.empty()) {
    throw BadSetting(
        "loss.name",
        fmt::format(R"(this loss keeps its simulator to itself. Use "{}")", default_loss()));
  }
  if (const std::string& at = settings.simulate.at; !at.empty()) {
    job.positions = blame("simulate.at", [&] {
      return positions_in(*table_named(at, {}, settings.folder, environment.tables), job.problem);
    });
  } else if (!settings.simulate.size) {
    throw BadSetting("simulate.size", "say how many thetas to draw, with --size");
  } else if (!job.problem.space.proper()) {
    throw BadSetting("prior", "thetas are drawn from the prior, so give the flat ones bounds");
  }
  return job;
}

void simulate_into(RowTable& table, const SimulationJob& job, Executor& executor,
                   Observer& observer) {
  const Problem& problem = job.problem;
  const SimulateSettings& settings = problem.settings.simulate;
  const size_t size = settings.size.value_or(job.positions.size());
  const Stream stream = Stream(problem.settings.seed, Purpose::kSimulate).child(settings.shard);
  std::vector<size_t> all_rows(problem.loss.info().observation_count);
  std::iota(all_rows.begin(), all_rows.end(), 0);
  Work work(executor, observer);
  work.enter("simulate");
  Random random(stream.child(0));
  const size_t stretch = std::max<size_t>(256, size / 100);
  for (size_t first = 0; first < size; first += stretch) {
    std::vector<PlannedBatch> plan;
    for (size_t k = first; k < std::min(size, first + stretch); ++k) {
      Vector position = job.positions.empty() ? problem.space.position(problem.space.draw(random))
                                              : job.positions[k % job.positions.size()];
      const size_t group = random.below(problem.groups.count());
      if (!settings.whole) {
        plan.push_back(plan_batch(problem, std::move(position), group, 1, random));
      } else if (!problem.loss.is_series()) {
        plan.push_back({std::move(position), group, all_rows});
      } else {
        for (const auto& series : problem.groups.rows) plan.push_back({position, group, series});
      }
    }
    BankRound round = simulate_round(problem, plan, stream.child(1 + first), work);
    if (settings.whole && problem.loss.record().failures == Failures::kRedraw)
      redraw_failures(problem, plan, stream.child(2 + first), work, round);
    Batches batches;
    append_batches(round, batches);
    append_rows(table, simulations_table(problem, batches));
    work.progress(static_cast<double>(first + stretch) / static_cast<double>(size));
  }
}

}  // namespace scbd
