#include "cli/launcher.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <future>

#include "base/errors.hpp"
#include "cli/console.hpp"
#include "runtime/registry.hpp"

namespace scbd::cli {
namespace {

constexpr int kRunning = -1;

// What each rank sends first. Most messages fit in it, and so need one round.
struct Envelope {
  int64_t status = kRunning;
  uint64_t length = 0;
  std::array<char, 496> start{};
};

constexpr std::chrono::seconds kSilentWaitForRanks{3};

// -1 when the variable is not set.
long launcher_number(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? std::strtol(value, nullptr, 10) : -1;
}

long mpirun_size() {
  return std::max(launcher_number("OMPI_COMM_WORLD_SIZE"), launcher_number("PMI_SIZE"));
}

long ranks_launched() {
  if (launcher_number("SCBD_MPI") == 0) return 1;
  if (mpirun_size() > 0) return mpirun_size();
  // Without PMIx, the tasks of a Slurm step are separate programs.
  return launcher_number("PMIX_RANK") >= 0 ? launcher_number("SLURM_STEP_NUM_TASKS") : 1;
}

// MPI starts only once every rank has asked it to, and has no time limit of its own.
std::unique_ptr<Job> start_job(const MpiModule& mpi, long ranks) {
  std::future<void> notice;
  std::promise<void> started;  // Destroyed first, so that `notice` never waits out its time.
  notice = std::async(std::launch::async, [ranks, joined = started.get_future()] {
    if (joined.wait_for(kSilentWaitForRanks) == std::future_status::ready) return;
    Console(Console::Voice::kFull)
        .note(fmt::format("Waiting for all {} ranks of this MPI job to start scbd. If only some of "
                          "them run it, or each has a run of its own, set SCBD_MPI=0.",
                          ranks));
  });
  return std::make_unique<Job>(mpi);
}

// Where a rank may run.
struct Place {
  std::array<char, 256> host{};
  cpu_set_t cores{};
};

}  // namespace

Job::Job(const MpiModule& mpi) : mpi_(mpi) {
  int rank = 0;
  int size = 1;
  mpi_.start(&rank, &size);
  rank_ = static_cast<size_t>(rank);
  size_ = static_cast<size_t>(size);
}

Job::~Job() { mpi_.stop(); }

std::vector<std::string> Job::meet(int status, const std::string& message) {
  Envelope own{status, message.size()};
  size_t sent = own.start.size();
  message.copy(own.start.data(), sent);
  std::vector<Envelope> envelopes(size_);
  mpi_.gather(&own, envelopes.data(), sizeof own);

  std::vector<std::string> messages;
  size_t longest = 0;
  for (const Envelope& envelope : envelopes) {
    messages.emplace_back(envelope.start.data(), std::min<size_t>(envelope.length, sent));
    longest = std::max<size_t>(longest, envelope.length);
  }
  // The rest goes in pieces, since MPI counts bytes in an int.
  while (sent < longest) {
    const size_t piece = std::min(longest - sent, (size_t{64} << 20) / size_);
    std::string part = message.substr(std::min(sent, message.size()), piece);
    part.resize(piece);
    std::string parts(piece * size_, '\0');
    mpi_.gather(part.data(), parts.data(), static_cast<int>(piece));
    for (size_t rank = 0; rank < size_; ++rank) {
      const size_t missing = envelopes[rank].length - messages[rank].size();
      messages[rank].append(parts, rank * piece, std::min(piece, missing));
    }
    sent += piece;
  }

  const auto failed = std::ranges::find_if(envelopes, [](auto& each) { return each.status > 0; });
  const auto running =
      static_cast<size_t>(std::ranges::count(envelopes, kRunning, &Envelope::status));
  if (failed != envelopes.end()) {
    const auto rank = static_cast<size_t>(failed - envelopes.begin());
    const std::string where = rank > 0 ? "on rank " + std::to_string(rank) + ": " : "";
    outcome_ = {static_cast<int>(failed->status), where + messages[rank]};
  } else if (running == 0) {
    outcome_ = Outcome{};
  } else if (running < size_) {
    outcome_ = {static_cast<int>(Status::kFailed),
                "the ranks took different paths. Give them the same command, and processors of one "
                "kind, since vector units round differently."};
  }
  return messages;
}

std::vector<std::string> Job::exchange(const std::string& message) {
  std::vector<std::string> messages;
  if (!outcome_) messages = meet(kRunning, message);
  if (outcome_) throw Error(static_cast<Status>(outcome_->status), outcome_->message);
  return messages;
}

Outcome Job::finish(const Outcome& own) {
  if (!outcome_) meet(own.status, own.message);
  return outcome_.value_or(own);
}

std::unique_ptr<Job> join_job() {
  const long ranks = ranks_launched();
  if (ranks <= 1) return nullptr;
  const std::string launched = "a launcher started " + std::to_string(ranks) + " ranks, but ";
  const auto path = std::filesystem::path(bundled_plugin_folder()).parent_path() / "scbd-mpi.so";
  // Open MPI's own plugins look for its symbols in the global scope.
  void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_GLOBAL);
  const void* mpi = library != nullptr ? dlsym(library, kMpiModuleSymbol) : nullptr;
  if (mpi == nullptr) {
    throw BadInput(launched + "MPI support cannot be loaded: " + dlerror() +
                   ". Build scbd with MPI installed, or start one process and use --threads. If "
                   "each rank has a run of its own, set SCBD_MPI=0.");
  }
  auto job = start_job(*static_cast<const MpiModule*>(mpi), ranks);
  if (job->size() == 1) {
    throw BadInput(launched +
                   "each is alone: scbd was built with another MPI than the launcher's. If each "
                   "rank has a run of its own, set SCBD_MPI=0.");
  }
  return job;
}

std::string explain_folder_in_use(const FolderInUse& error) {
  const long tasks = std::max(mpirun_size(), launcher_number("SLURM_STEP_NUM_TASKS"));
  if (tasks <= 1 || ranks_launched() > 1) return error.what();
  const bool by_choice = launcher_number("SCBD_MPI") == 0;
  return fmt::format(
      "{} {} tasks are separate runs, and another has taken the folder \"{}\". To share one run "
      "among them, {}. Otherwise give each its own --out.",
      by_choice ? "with SCBD_MPI=0, the launcher's" : "srun was given no MPI, so its", tasks,
      error.folder, by_choice ? "unset SCBD_MPI" : "use srun --mpi=pmix");
}

size_t share_of_cores(Cluster& cluster) {
  Place own;
  gethostname(own.host.data(), own.host.size() - 1);
  sched_getaffinity(0, sizeof own.cores, &own.cores);
  size_t sharers = 0;
  for (const std::string& message :
       cluster.exchange({reinterpret_cast<const char*>(&own), sizeof own})) {
    Place other;
    std::memcpy(&other, message.data(), sizeof other);
    CPU_AND(&other.cores, &other.cores, &own.cores);
    if (other.host == own.host && CPU_COUNT(&other.cores) > 0) ++sharers;
  }
  return std::max<size_t>(1, CPU_COUNT(&own.cores) / std::max<size_t>(sharers, 1));
}

}  // namespace scbd::cli
