// A run of the C API: created, executed once, then read.
#include "pipeline/run.hpp"

#include <scbd/host.h>

#include <atomic>
#include <chrono>
#include <cmath>
#include <filesystem>

#include "api/boundary.hpp"
#include "api/host.hpp"
#include "base/limits.hpp"
#include "input/binary_table.hpp"
#include "input/run_file.hpp"
#include "pipeline/recover.hpp"
#include "pipeline/simulate.hpp"
#include "report/after_fit.hpp"
#include "report/page.hpp"
#include "report/text.hpp"
#include "store/result_json.hpp"
#include "store/run_folder.hpp"

namespace scbd::api {

class Callbacks : public Observer {
 public:
  explicit Callbacks(const scbd_run_options& options)
      : user_(options.user), progress_(options.progress), warning_(options.warning) {}

  void progress(const Progress& progress) override {
    if (progress_ == nullptr) return;
    const auto now = std::chrono::steady_clock::now();
    if (progress.stage == stage_ && now < next_report_) return;
    stage_ = progress.stage;
    next_report_ = now + std::chrono::milliseconds(50);
    share_ = progress.share;
    report(progress.ess.value_or(NAN), nullptr);
  }

  void note(std::string_view text) override {
    if (progress_ != nullptr) report(NAN, std::string(text).c_str());
  }

  void warning(const Warning& warning) override {
    if (warning_ != nullptr && troubles_.is_new(warning)) {
      warning_(user_, warning.code.c_str(), warning.message.c_str());
    }
  }

 private:
  void report(double ess, const char* note) const {
    const scbd_progress now{sizeof(now), stage_.c_str(), share_, ess, note};
    progress_(user_, &now);
  }

  void* user_;
  decltype(scbd_run_options::progress) progress_;
  decltype(scbd_run_options::warning) warning_;
  std::string stage_;
  double share_ = 0;
  std::chrono::steady_clock::time_point next_report_;
  Troubles troubles_;
};

// A table with its texts as C sees them.
struct TableView {
  std::shared_ptr<const RowTable> table;
  std::vector<const char*> names;
  std::vector<std::vector<const char*>> level_lists;
  std::vector<const char* const*> levels;

  explicit TableView(std::shared_ptr<const RowTable> rows)
      : table(std::move(rows)), level_lists(table->names.size()) {
    for (size_t c = 0; c < table->names.size(); ++c) {
      names.push_back(table->names[c].c_str());
      for (const std::string& level : table->levels[c]) level_lists[c].push_back(level.c_str());
      if (!level_lists[c].empty()) level_lists[c].push_back(nullptr);
      levels.push_back(level_lists[c].empty() ? nullptr : level_lists[c].data());
    }
  }
};

enum class Phase { kReady, kRunning, kFinished, kFailed };

}  // namespace scbd::api

struct scbd_run {
  std::optional<scbd::SimulationJob> job;  // Absent for one that was finished when it was made.
  uint32_t flags = 0;
  scbd::FolderOptions output{};  // Its path is empty when no file is to be written.
  size_t threads = 0;
  scbd::api::Callbacks callbacks{scbd_run_options{}};
  std::atomic<scbd::api::Phase> phase = scbd::api::Phase::kReady;
  std::atomic<bool> cancelled = false;

  std::string result;
  std::string summary;
  std::string report;
  scbd::Draws draws;
  std::vector<const char*> names;
  std::shared_ptr<const scbd::Draws> calibrated;  // May be null.
  std::map<std::string, scbd::api::TableView> tables;
};

namespace scbd::api {
namespace {

Settings read_settings(const scbd_run_options& options) {
  if ((options.json == nullptr) == (options.path == nullptr)) {
    throw BadInput("give exactly one of `json` and `path`.");
  }
  Overrides overrides;
  for (const auto* entry = options.overrides; entry != nullptr && *entry != nullptr; ++entry) {
    overrides.assignments.emplace_back(*entry);
  }
  if (options.path != nullptr) {
    if (options.folder != nullptr) {
      throw BadInput("`folder` goes with `json`: the paths in a file are relative to that file.");
    }
    return read_run_file(options.path, overrides);
  }
  return parse_run_file(options.json,
                        options.folder != nullptr && *options.folder != '\0'
                            ? std::filesystem::absolute(options.folder)
                            : std::filesystem::current_path(),
                        overrides);
}

FolderOptions folder_options(const scbd_run_options& options) {
  if ((options.flags &
       ~(SCBD_RUN_RESUME | SCBD_RUN_FORCE | SCBD_RUN_SIMULATE | SCBD_RUN_RECOVER)) != 0) {
    throw BadInput("`flags` has a bit that this release does not know.");
  }
  if (options.output_folder == nullptr) {
    if ((options.flags & SCBD_RUN_RESUME) != 0) {
      throw BadInput("resuming needs the output folder that holds the checkpoint.");
    }
    return {};
  }
  if (*options.output_folder == '\0') throw BadInput("the output folder's name is empty.");
  return {.path = std::filesystem::absolute(options.output_folder),
          .resume = (options.flags & SCBD_RUN_RESUME) != 0,
          .force = (options.flags & SCBD_RUN_FORCE) != 0};
}

scbd_run* create_run(const scbd_host& host, const scbd_run_options& options) {
  if (options.threads > limits::kThreads) {
    throw BadInput("`threads` can be " + std::to_string(limits::kThreads) + " at most.");
  }
  FolderOptions output = folder_options(options);
  // A copy, since plugins are called below and may take long.
  std::unique_lock lock(host.mutex);
  const Environment environment = host.environment;
  lock.unlock();
  Settings settings = read_settings(options);
  settings.loss.format.as_release_1_1 = resumes_release_1_1(output);
  return new scbd_run{(options.flags & SCBD_RUN_SIMULATE) != 0
                          ? make_simulation_job(settings, environment)
                          : SimulationJob{make_problem(settings, environment)},
                      options.flags, std::move(output), options.threads, Callbacks(options)};
}

void hold(scbd_run& job, const Result& result, Draws draws) {
  job.summary = summary_text(result);
  job.draws = std::move(draws);
  if (result.checks.calibration) job.calibrated = result.checks.calibration->draws;
  for (const auto& [name, table] : result.tables) job.tables.emplace(name, table);
  for (const std::string& name : job.draws.names) job.names.push_back(name.c_str());
}

void execute(scbd_run& job) {
  const Problem& problem = job.job->problem;
  Executor executor(job.threads, nullptr, &job.cancelled);
  if ((job.flags & SCBD_RUN_SIMULATE) != 0) {
    const auto table = std::make_shared<RowTable>();
    simulate_into(*table, *job.job, executor, job.callbacks);
    job.tables.emplace(kBankTable, table);
    return;
  }
  for (const Warning& warning : problem.warnings) job.callbacks.warning(warning);
  executor.check_cancelled();
  if ((job.flags & SCBD_RUN_RECOVER) != 0) {
    const Recovery recovery = recover(problem, job.output, executor, job.callbacks);
    job.result = recovery_json(recovery);
    job.summary = recovery_text(recovery);
    job.report = recovery_page(recovery);
    return;
  }
  RunOutput output = job.output.path.empty()
                         ? run(problem, {}, executor, job.callbacks)
                         : run_in_folder(problem, job.output, executor, job.callbacks);
  output.checkpoint.clear();
  for (const Warning& warning : output.result.warnings) job.callbacks.warning(warning);
  job.result = result_text(output.result);
  job.report = report_page(output.result, output.draws);
  hold(job, output.result, std::move(output.draws));
}

scbd_run* open_run(const std::string& path) {
  const RunFolder folder(path);
  SavedRun saved = folder.read_whole_run();
  auto job = std::make_unique<scbd_run>();
  job->result = folder.read_text(RunFolder::kResult);
  job->report = folder.has(RunFolder::kReport) ? folder.read_text(RunFolder::kReport)
                                               : report_page(saved.result, saved.draws);
  hold(*job, saved.result, std::move(saved.draws));
  job->phase = Phase::kFinished;
  return job.release();
}

scbd_run* compare_runs(const char* const* names, const char* const* results, uint32_t count) {
  std::vector<std::pair<std::string, Result>> fits;
  for (uint32_t k = 0; k < count; ++k) {
    const std::string name = not_null(not_null(names, "names")[k], "names");
    fits.emplace_back(name,
                      parse_result(not_null(not_null(results, "results")[k], "results"), name));
  }
  const ModelRanking comparison = compare_results(fits);
  auto job = std::make_unique<scbd_run>();
  job->result = comparison_json(comparison);
  job->summary = comparison_text(comparison);
  job->phase = Phase::kFinished;
  return job.release();
}

// Null `draws` give a chain without any.
void share_chain(const scbd_run& job, const Draws* draws, uint32_t index, scbd_chain* chain) {
  const size_t size = shared_size(chain, "chain");
  if (index >= job.draws.chains.size()) {
    throw BadInput("there is no chain " + std::to_string(index) + ": the run has " +
                   std::to_string(job.draws.chains.size()) + ", counted from 0.");
  }
  const ChainDraws none;
  const ChainDraws& own = draws != nullptr ? draws->chains[index] : none;
  const scbd_chain full{chain->size,           static_cast<uint32_t>(job.names.size()),
                        job.names.data(),      own.size(),
                        own.values.data(),     own.signs.data(),
                        own.log_density.data()};
  std::memcpy(chain, &full, size);
}

void share_table(const scbd_run& job, const std::string& name, scbd_predictive* table,
                 const char* argument) {
  const size_t size = shared_size(table, argument);
  scbd_predictive full{.size = table->size};
  if (const auto found = job.tables.find(name); found != job.tables.end()) {
    const TableView& view = found->second;
    full = {table->size,
            static_cast<uint32_t>(view.names.size()),
            view.names.data(),
            view.table->row_count(),
            view.table->values.data(),
            view.levels.data()};
  }
  std::memcpy(table, &full, size);
}

const scbd_run& finished(const scbd_run* job) {
  switch (not_null(job, "run")->phase) {
    case Phase::kFinished:
      return *job;
    case Phase::kReady:
      throw BadInput("this run has no results yet: call scbd_run_execute first.");
    case Phase::kRunning:
      throw BadInput("this run has no results yet: it is still running.");
    default:
      throw BadInput("this run has no results: it failed or was cancelled.");
  }
}

}  // namespace
}  // namespace scbd::api

namespace api = scbd::api;

scbd_status scbd_run_create(const scbd_host* host, const scbd_run_options* options, scbd_run** run,
                            scbd_error* error) {
  return api::answer(error, [&] {
    *api::not_null(run, "run") = nullptr;
    *run = api::create_run(*api::not_null(host, "host"), api::received(options, "options"));
  });
}

scbd_status scbd_run_open(const char* folder, scbd_run** run, scbd_error* error) {
  return api::answer(error, [&] {
    *api::not_null(run, "run") = nullptr;
    *run = api::open_run(api::not_null(folder, "folder"));
  });
}

scbd_status scbd_run_compare(const char* const* names, const char* const* results, uint32_t count,
                             scbd_run** run, scbd_error* error) {
  return api::answer(error, [&] {
    *api::not_null(run, "run") = nullptr;
    *run = api::compare_runs(names, results, count);
  });
}

void scbd_run_destroy(scbd_run* run) { delete run; }

scbd_status scbd_run_execute(scbd_run* run, scbd_error* error) {
  bool started = false;
  const scbd_status status = api::answer(error, [&] {
    auto expected = api::Phase::kReady;
    started =
        api::not_null(run, "run")->phase.compare_exchange_strong(expected, api::Phase::kRunning);
    if (!started) throw scbd::BadInput("a run executes only once: create another.");
    api::execute(*run);
  });
  if (started) run->phase = status == SCBD_OK ? api::Phase::kFinished : api::Phase::kFailed;
  return status;
}

// Throws and allocates nothing, so that a signal handler may call it.
scbd_status scbd_run_cancel(scbd_run* run, scbd_error* error) {
  if (run == nullptr) return scbd_fail(error, SCBD_BAD_INPUT, "`run` is null.");
  run->cancelled = true;
  return SCBD_OK;
}

scbd_status scbd_run_result(const scbd_run* run, const char** json, scbd_error* error) {
  return api::answer(error,
                     [&] { *api::not_null(json, "json") = api::finished(run).result.c_str(); });
}

scbd_status scbd_run_summary(const scbd_run* run, const char** text, scbd_error* error) {
  return api::answer(error,
                     [&] { *api::not_null(text, "text") = api::finished(run).summary.c_str(); });
}

scbd_status scbd_run_report(const scbd_run* run, const char** html, scbd_error* error) {
  return api::answer(error,
                     [&] { *api::not_null(html, "html") = api::finished(run).report.c_str(); });
}

scbd_status scbd_run_chain_count(const scbd_run* run, uint32_t* count, scbd_error* error) {
  return api::answer(error, [&] {
    *api::not_null(count, "count") = static_cast<uint32_t>(api::finished(run).draws.chains.size());
  });
}

scbd_status scbd_run_chain(const scbd_run* run, uint32_t index, scbd_chain* chain,
                           scbd_error* error) {
  return api::answer(error, [&] {
    const scbd_run& job = api::finished(run);
    api::share_chain(job, &job.draws, index, chain);
  });
}

scbd_status scbd_run_calibrated_chain(const scbd_run* run, uint32_t index, scbd_chain* chain,
                                      scbd_error* error) {
  return api::answer(error, [&] {
    const scbd_run& job = api::finished(run);
    api::share_chain(job, job.calibrated.get(), index, chain);
  });
}

scbd_status scbd_run_predictive(const scbd_run* run, scbd_predictive* predictive,
                                scbd_error* error) {
  return api::answer(
      error, [&] { api::share_table(api::finished(run), "predictive", predictive, "predictive"); });
}

scbd_status scbd_run_table(const scbd_run* run, const char* name, scbd_predictive* table,
                           scbd_error* error) {
  return api::answer(error, [&] {
    api::share_table(api::finished(run), api::not_null(name, "name"), table, "table");
  });
}
