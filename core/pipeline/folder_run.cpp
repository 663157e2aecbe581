#include "pipeline/folder_run.hpp"

#include <algorithm>
#include <memory>
#include <mutex>
#include <optional>

#include "base/errors.hpp"
#include "base/limits.hpp"
#include "diagnostics/verdict.hpp"
#include "input/run_file.hpp"
#include "report/page.hpp"
#include "store/checkpoint.hpp"
#include "store/files.hpp"
#include "store/folder_lock.hpp"
#include "store/run_folder.hpp"
#include "store/run_identity.hpp"

namespace scbd {
namespace {

constexpr uint64_t kCheckpointBytes = 32 * limits::kDrawNumbers;

// Writes a run's files. It leaves the folder alone until the work begins, since until then the
// input may still prove bad. Beside an earlier posterior it writes only checkpoints, until it ends.
class FolderStore : public RunStore, public Observer {
 public:
  FolderStore(RunFolder folder, const Problem& problem, RunIdentity identity,
              const char* resumed_from, Observer& observer)
      : folder_(std::move(folder)),
        problem_(problem),
        identity_(std::move(identity)),
        fingerprint_(identity_.fingerprint()),
        resumed_(resumed_from != nullptr),
        keeps_posterior_(folder_.has_posterior()),
        pending_(resumed_ ? std::string_view(resumed_from) == RunFolder::kPendingCheckpoint
                          : keeps_posterior_),
        observer_(observer) {}

  void progress(const Progress& progress) override {
    begin();
    observer_.progress(progress);
  }
  void warning(const Warning& warning) override { observer_.warning(warning); }
  void note(std::string_view text) override { observer_.note(text); }

  void save(const CheckpointSections& checkpoint, const Result& result,
            const Draws& draws) override {
    write(checkpoint, result, draws, nullptr);
  }

  // The checkpoint goes first: from it, a resumed run can write the rest.
  void write(const CheckpointSections& checkpoint, Result result, const Draws& draws,
             Executor* executor) {
    begin();
    if (!checkpoint.empty()) write_checkpoint_file(checkpoint, result, draws);
    if (keeps_posterior_ && !result.finished) return;
    result.fingerprint = fingerprint_;
    folder_.write_run(
        config_text(problem_.settings), result, draws, [&] { return report_page(result, draws); },
        executor);
    if (!pending_) return;
    if (folder_.has(RunFolder::kPendingCheckpoint)) {
      folder_.rename(RunFolder::kPendingCheckpoint, RunFolder::kCheckpoint);
    } else {
      folder_.remove(RunFolder::kCheckpoint);
    }
    pending_ = false;
  }

  // Leaves a report, and the reason for anyone who reads the folder later.
  void record_end(const Error& error) const {
    if (!begun_ || keeps_posterior_) return;
    try {
      SavedRun run = folder_.read_run();
      if (run.result.finished && error.status() != Status::kNoConfiguration) return;
      if (error.status() != Status::kCancelled) {
        run.result.warnings.push_back(
            ending_warning(error.status(), error.what(), run.result.stage));
        folder_.write_result(run.result);
      }
      folder_.write_report(report_page(run.result, run.draws));
    } catch (const Error& later) {  // The first error is the one to end with.
      observer_.warning({"no-report", later.what()});
    }
  }

 private:
  void begin() {
    if (begun_) return;
    const std::lock_guard lock(beginning_);
    if (begun_) return;
    folder_.remove_partial_files();
    if (!resumed_) folder_.remove(RunFolder::kPendingCheckpoint);
    if (!resumed_ && !keeps_posterior_) {
      folder_.remove(RunFolder::kCheckpoint);
      folder_.remove(RunFolder::kReport);
      folder_.remove_draws();
      folder_.write_result(opening_result());
    }
    if (!keeps_posterior_)
      write_file(folder_.file(RunFolder::kConfig), config_text(problem_.settings));
    begun_ = true;
  }

  [[nodiscard]] Result opening_result() const {
    return {.stage = kStages.front(),
            .seed = problem_.settings.seed,
            .beta = problem_.beta,
            .observation_count = problem_.loss.info().observation_count,
            .loss = problem_.loss.record(),
            .names = problem_.names(),
            .fixed = problem_.space.fixed(),
            .fingerprint = fingerprint_};
  }

  void write_checkpoint_file(const CheckpointSections& sections, const Result& result,
                             const Draws& draws) {
    identity_.stage = result.stage;
    identity_.draws = 0;
    for (const ChainDraws& chain : draws.chains) {
      identity_.draws = std::max<uint64_t>(identity_.draws, chain.size());
    }
    AtomicFile file(folder_.file(pending_ ? RunFolder::kPendingCheckpoint : RunFolder::kCheckpoint),
                    resumed_ ? Flush::kYes : flush_after(total_cost(result).seconds));
    write_checkpoint(identity_.text(), sections,
                     [&](std::string_view piece) { file.write(piece); });
    file.commit();
  }

  RunFolder folder_;
  const Problem& problem_;
  RunIdentity identity_;
  std::string fingerprint_;
  bool resumed_;
  bool keeps_posterior_;
  bool pending_;  // Its checkpoint is not that of the result in the folder.
  Observer& observer_;
  std::mutex beginning_;
  std::atomic<bool> begun_ = false;
};

// For the other processes of a job, which must take the same steps as the one that writes.
class NoStore : public RunStore {
  void save(const CheckpointSections& /*checkpoint*/, const Result& /*result*/,
            const Draws& /*draws*/) override {}
};

std::optional<Result> readable_result(const RunFolder& folder) {
  try {
    return folder.read_result();
  } catch (const BadInput&) {
    return std::nullopt;
  }
}

std::optional<Result> finished_result(const RunFolder& folder) {
  try {
    return folder.read_whole_run().result;
  } catch (const BadInput&) {
    return std::nullopt;
  }
}

// Throws unless starting afresh loses nothing that the user did not give up.
void check_replaceable(const RunFolder& folder, const FolderOptions& options, Problem& problem) {
  if (options.force) return;
  if (folder.has(RunFolder::kCheckpoint)) {
    throw BadInput("\"" + folder.path() +
                   "\" already holds results. Go on from them with --resume, replace them with "
                   "--force, or choose another folder with --out.");
  }
  if (const std::optional<Result> earlier = readable_result(folder)) {
    if (!earlier->finished && !folder.has_draws()) return;
    if (options.resume) {  // The same run gives the same results again.
      if (problem.settings.seed_was_drawn) problem.settings.seed = earlier->seed;
      if (earlier->fingerprint == identify(problem).fingerprint()) return;
    }
  } else if (!folder.has(RunFolder::kResult) && !folder.has(RunFolder::kConfig) &&
             !folder.has(RunFolder::kReport) && !folder.has(RunFolder::kPredictive) &&
             !folder.has(RunFolder::kGroups) && !folder.has(RunFolder::kNeeded) &&
             !folder.has_draws()) {
    return;
  }
  throw BadInput("\"" + folder.path() + "\" already holds results" +
                 (options.resume ? " of another run, and no checkpoint" : "") +
                 ". Replace them with --force, or choose another folder with --out.");
}

bool is_past(const std::string& stage, LastStage last) {
  if (last == LastStage::kSampling) return false;
  return stage == "warmup" || stage == "sampling" ||
         (stage == "audit" && last == LastStage::kScreen);
}

// Gives `problem` the checkpoint's seed if its own was drawn.
RunIdentity continued_identity(const Checkpoint& checkpoint, const FolderOptions& options,
                               Problem& problem) {
  const RunIdentity earlier = parse_identity(checkpoint.identity);
  if (problem.settings.seed_was_drawn) problem.settings.seed = earlier.seed;
  RunIdentity now = identify(problem);
  const std::string refusal = "cannot resume \"" + options.path + "\": ";
  if (const std::string changes = changes_since(earlier, now, problem); !changes.empty()) {
    throw BadInput(refusal + changes +
                   ". Undo that, choose another folder with --out, or start afresh with --force "
                   "instead of --resume.");
  }
  if (is_past(earlier.stage, options.last_stage)) {
    throw BadInput(refusal + "it has already reached the " + earlier.stage +
                   " stage. Use \"scbd run\" to go on, or \"scbd summary\" to read it.");
  }
  now.scripts = earlier.scripts;  // A file that has appeared since is the simulator's own output.
  return now;
}

// A replacement that was cut short goes on if it is this run. Null when there is no checkpoint.
const char* checkpoint_to_resume(const RunFolder& folder, Problem problem) {
  const char* main = folder.has(RunFolder::kCheckpoint) ? RunFolder::kCheckpoint : nullptr;
  if (!folder.has(RunFolder::kPendingCheckpoint)) return main;
  const std::string path = folder.file(RunFolder::kPendingCheckpoint);
  try {
    continued_identity(parse_checkpoint(read_output(path, kCheckpointBytes), path), {}, problem);
  } catch (const BadInput&) {
    return main;
  }
  return RunFolder::kPendingCheckpoint;
}

// Gives every process the first one's value.
std::string from_first(Cluster* cluster, std::string value) {
  return cluster != nullptr ? std::move(cluster->exchange(value).front()) : std::move(value);
}

void check_same_everywhere(Cluster* cluster, const RunIdentity& identity) {
  if (cluster == nullptr) return;
  const std::string own = identity.fingerprint();
  if (from_first(cluster, own) != own) {
    throw BadInput("the run file, the data or a plugin differs from that of rank 0.");
  }
}

}  // namespace

bool resumes_release_1_1(const FolderOptions& options) {
  if (!options.resume) return false;
  bool found = false;
  if ((options.cluster == nullptr || options.cluster->rank() == 0) &&
      !RunFolder(options.path).has(RunFolder::kPendingCheckpoint)) {
    const std::string path = RunFolder(options.path).file(RunFolder::kCheckpoint);
    try {
      const Checkpoint checkpoint = parse_checkpoint(read_output(path, kCheckpointBytes), path);
      found = parse_identity(checkpoint.identity).as_release_1_1;
    } catch (const BadInput&) {  // NOLINT(bugprone-empty-catch): the run itself reports damage.
    }
  }
  return !from_first(options.cluster, found ? "yes" : "").empty();
}

RunOutput run_in_folder(Problem problem, const FolderOptions& options, Executor& executor,
                        Observer& observer) {
  const RunFolder folder(options.path);
  std::string checkpoint_path = folder.file(RunFolder::kCheckpoint);
  const char* found = nullptr;
  std::optional<FolderLock> lock;
  std::optional<Checkpoint> checkpoint;
  {
    std::string bytes;
    if (options.cluster == nullptr || options.cluster->rank() == 0) {
      if (!lock.emplace(options.path).enforced()) {
        observer.warning(
            {"no-lock",
             "This file system has no locks: start no other run in \"" + options.path + "\".",
             {Severity::kNote}});
      }
      if (options.resume) found = checkpoint_to_resume(folder, problem);
      if (found != nullptr) {
        checkpoint_path = folder.file(found);
        bytes = read_output(checkpoint_path, kCheckpointBytes);
      } else {
        check_replaceable(folder, options, problem);
      }
    }
    bytes = from_first(options.cluster, std::move(bytes));
    if (found != nullptr || !bytes.empty()) checkpoint = parse_checkpoint(bytes, checkpoint_path);
  }
  problem.settings.seed =
      std::stoull(from_first(options.cluster, std::to_string(problem.settings.seed)));
  const RunIdentity identity =
      checkpoint ? continued_identity(*checkpoint, options, problem) : identify(problem);
  check_same_everywhere(options.cluster, identity);

  NoStore no_store;
  RunOptions run_options{
      .last_stage = options.last_stage,
      .store = &no_store,
      .resume_from = checkpoint ? &checkpoint->sections : nullptr,
      .choose_blocks_anew =
          checkpoint && choice_of_blocks_changed(parse_identity(checkpoint->identity), identity)};
  if (!lock) return run(problem, run_options, executor, observer);

  FolderStore store(folder, problem, identity, found, observer);
  run_options.store = &store;
  // Only a budget can leave the checks short of calls. A pending checkpoint is another run's.
  const bool goes_on = found != nullptr && std::string_view(found) == RunFolder::kCheckpoint;
  const std::optional<Result> earlier =
      goes_on && problem.settings.budget_calls ? finished_result(folder) : std::nullopt;
  if (earlier) run_options.earlier_result = &*earlier;
  RunOutput output;
  try {
    output = run(problem, run_options, executor, store);
  } catch (const Error& error) {
    store.record_end(error);
    throw;
  }
  output.result.fingerprint = identity.fingerprint();
  store.write(output.checkpoint, output.result, output.draws, &executor);
  return output;
}

}  // namespace scbd
