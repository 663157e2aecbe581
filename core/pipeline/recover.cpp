#include "pipeline/recover.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <utility>

#include "base/bad_setting.hpp"
#include "base/limits.hpp"
#include "base/names.hpp"
#include "base/version.hpp"
#include "likelihood/rounding.hpp"
#include "report/after_fit.hpp"
#include "runtime/open_simulator.hpp"
#include "simulations/bank.hpp"
#include "store/files.hpp"
#include "store/run_folder.hpp"

namespace scbd {
namespace {

constexpr const char* kTableColumn = "table__";

struct KnownTables {
  std::vector<Vector> truths;
  Table table;
  uint64_t calls = 0;
};

bool leaves_too_few_to_learn(const Problem& problem, uint64_t calls_for_tables) {
  const std::optional<uint64_t>& limit = problem.settings.budget_calls;
  return limit && 4 * calls_for_tables > 3 * *limit;
}

void require_recoverable(const Problem& problem) {
  if (!problem.loss.offers(Extension::kLearner) || !problem.loss.can_simulate()) {
    throw BadSetting("loss", fmt::format(R"(a recovery study needs a simulator, and the loss "{}")",
                                         default_loss()));
  }
  if (problem.groups.exist()) {
    throw BadSetting("groups", "a recovery study takes one table: give it the rows of one group");
  }
  if (!problem.space.proper()) {
    throw BadSetting("prior", "thetas are drawn from the prior, so give the flat ones bounds");
  }
  const uint64_t rows = problem.settings.recover.tables * problem.loss.info().observation_count;
  if (rows * problem.loss.density_rows().column_count() > limits::kTableCells) {
    throw BadSetting("recover.tables",
                     fmt::format("so many tables pass the limit of {} cells", limits::kTableCells));
  }
  if (leaves_too_few_to_learn(problem, rows)) {
    throw BadSetting("budget.calls", fmt::format("the tables alone take {} of the {} calls, which "
                                                 "leaves too few to learn from",
                                                 rows, *problem.settings.budget_calls));
  }
}

// It has the data's gaps and rounding.
void add_table(const Problem& problem, const BankedBatch& batch,
               const std::vector<Rounding>& roundings, KnownTables& known) {
  known.truths.push_back(problem.space.state(batch.position()));
  const DensityRows& observed = problem.loss.density_rows();
  for (size_t i = 0; i < batch.size(); ++i) {
    if (batch.failed(i)) continue;
    for (size_t j = 0; j < observed.column_count(); ++j) {
      const bool gap = observed.column(j)[i] == DensityRows::kGap;
      const double cell = j < roundings.size() ? roundings[j].of(batch.row(i)[j]) : batch.row(i)[j];
      known.table.columns[j].values.push_back(gap ? NAN : cell);
    }
    known.table.columns.back().values.push_back(static_cast<double>(known.truths.size()));
  }
}

// Data never show a failure, unless it is redrawn. So a theta whose table has one is drawn anew.
KnownTables draw_tables(const Problem& problem, Executor& executor, Observer& observer) {
  constexpr size_t kMostRounds = 30;
  const size_t wanted = problem.settings.recover.tables;
  const SimulatedColumns& columns = problem.loss.simulator()->columns();
  KnownTables known{.table = {.source = "the simulated tables"}};
  for (const auto* part : {&columns.outputs, &columns.covariates}) {
    for (const CleanColumn& column : *part) {
      known.table.columns.push_back(
          {.name = column.name,
           .kind = column.levels.empty() ? ColumnKind::kNumbers : ColumnKind::kText,
           .levels = column.levels,
           .declared = column.ordered ? column.levels : std::vector<std::string>(),
           .logical = column.logical && column.levels.empty()});
    }
  }
  known.table.columns.push_back({kTableColumn});
  const bool redraws =
      problem.loss.record().failures == Failures::kRedraw && !problem.loss.is_series();
  Work work(executor, observer);
  work.enter("simulate");
  const Stream stream = Stream(problem.settings.seed, Purpose::kSimulate).child(0);
  Random random(stream.child(0));
  std::vector<Rounding> roundings;
  for (size_t round = 1; known.truths.size() < wanted; ++round) {
    if (round > kMostRounds) {
      throw RunFailed("the simulator fails, or declares theta impossible, over most of the prior.");
    }
    std::vector<PlannedBatch> plan(wanted - known.truths.size());
    const uint64_t calls = known.calls + plan.size() * problem.groups.most_rows();
    if (leaves_too_few_to_learn(problem, calls)) {
      throw BadSetting(
          "budget.calls",
          fmt::format("after {} calls, only {} of the {} tables have come out with no failed row. "
                      R"(Raise it, narrow the prior, or set loss.failures to "redraw")",
                      known.calls, known.truths.size(), wanted));
    }
    for (PlannedBatch& batch : plan) {
      batch = {problem.space.position(problem.space.draw(random)), 0, problem.groups.rows.front()};
    }
    const BankRound made = simulate_round(problem, plan, stream.child(round), work);
    known.calls += made.row_count();
    Batches tables;
    append_batches(made, tables);
    if (known.truths.empty()) roundings = find_roundings(problem, tables);
    for (const BankedBatch& batch : tables) {
      if (batch.failures() < (redraws ? batch.size() : 1))
        add_table(problem, batch, roundings, known);
    }
  }
  for (const TableColumn& column : known.table.columns) {
    const auto labels = static_cast<double>(column.levels.size());
    if (labels == 0 ||
        std::ranges::none_of(column.values, [&](double x) { return x < 0 || x >= labels; }))
      continue;
    throw RunFailed(
        fmt::format(R"(the simulator gave "{}" a number that no label has.)", column.name));
  }
  return known;
}

Problem problem_of_tables(const Problem& problem, const KnownTables& known) {
  Settings settings = problem.settings;
  auto options = nlohmann::json::parse(settings.loss.options);
  if (options.contains("levels")) {
    const nlohmann::json listed = std::exchange(options["levels"], nlohmann::json::object());
    for (const TableColumn& column : known.table.columns) {
      for (const auto& entry : listed.items()) {
        if (folded(entry.key()) == folded(column.name))
          options["levels"][column.name] = entry.value();
      }
    }
  }
  settings.loss.options = options.dump();
  settings.loss.data = "(simulated tables)";
  settings.loss.format = {.missing_marks = std::vector<std::string>()};
  settings.loss.simulations.clear();
  settings.plugins.clear();
  settings.calibration = {};
  settings.groups = {.column = kTableColumn, .pooled = false, .drawn_from_prior = true};
  settings.seed_was_drawn = false;
  if (!settings.sampler.draws)
    settings.sampler.target_ess = std::min(settings.sampler.target_ess, 1000.0);
  if (settings.budget_calls)
    *settings.budget_calls -= std::min(known.calls, *settings.budget_calls - 1);
  Problem grouped = make_problem(
      settings, {.registry = *problem.registry,
                 .tables = {{settings.loss.data, std::make_shared<const Table>(known.table)}}});
  grouped.simulations = problem.simulations;
  grouped.warnings.clear();
  return grouped;
}

// The fits' own warnings are about tables that the user never sees.
class OnlyProgress : public Observer {
 public:
  explicit OnlyProgress(Observer& observer) : observer_(observer) {}
  void progress(const Progress& progress) override { observer_.progress(progress); }
  void note(std::string_view text) override { observer_.note(text); }

 private:
  Observer& observer_;
};

}  // namespace

Recovery recover(Problem problem, const FolderOptions& options, Executor& executor,
                 Observer& observer) {
  require_recoverable(problem);
  const RunFolder folder(options.path);
  if (options.resume && problem.settings.seed_was_drawn && folder.has(RunFolder::kResult)) {
    problem.settings.seed = folder.read_result().seed;
  }
  const KnownTables known = draw_tables(problem, executor, observer);
  const Problem grouped = problem_of_tables(problem, known);
  OnlyProgress quiet(observer);
  const RunOutput fits = options.path.empty() ? run(grouped, {}, executor, quiet)
                                              : run_in_folder(grouped, options, executor, quiet);
  Recovery recovery = assess_recovery(problem.space, known.truths, fits.result, fits.draws);
  recovery.simulator_calls += known.calls;
  if (!options.path.empty() && (options.cluster == nullptr || options.cluster->rank() == 0)) {
    write_file(folder.file("recovery.html"), recovery_page(recovery));
    write_file(folder.file("recovery.json"), recovery_json(recovery));
  }
  return recovery;
}

}  // namespace scbd
