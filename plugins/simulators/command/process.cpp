#include "simulators/command/process.hpp"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <scbd/cpp/errors.hpp>
#include <sstream>
#include <system_error>

namespace scbd::plugins {
namespace {

// The child's descriptor for the lifeline: above those that shell scripts redirect.
constexpr int kLifeline = 10;

int checked_call(int result) {
  if (result < 0) {
    throw std::system_error(errno, std::generic_category(), "cannot set up the program's pipes");
  }
  return result;
}

bool is_program(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored) && access(path.c_str(), X_OK) == 0;
}

// Linux has close_range from 5.9 on. Before that, each number up to `limit` is closed in turn.
void close_from(int first, long limit) {
  constexpr long kCloseRange = 436;  // On every architecture; older headers lack the name.
  if (syscall(kCloseRange, first, ~0U, 0) == 0) {
    return;
  }
  for (int number = first; number < limit; ++number) {
    close(number);
  }
}

// With an MPI launcher's variables, a program that calls MPI_Init would wait for ever to join the
// host's job. The user's own settings, such as OMPI_MCA_btl, stay.
std::vector<char*> environment_without_launcher() {
  static constexpr std::array kPrefixes{"OMPI_APP_CTX_",
                                        "OMPI_ARGV",
                                        "OMPI_COMMAND",
                                        "OMPI_COMM_WORLD_",
                                        "OMPI_FILE_LOCATION",
                                        "OMPI_FIRST_RANKS",
                                        "OMPI_NUM_APP_CTX",
                                        "OMPI_UNIVERSE_SIZE",
                                        "OMPI_WORLD_",
                                        "OMPI_MCA_ess",
                                        "OMPI_MCA_orte_",
                                        "OMPI_MCA_pmix",
                                        "OMPI_MCA_initial_wdir",
                                        "OMPI_MCA_mpi_oversubscribe",
                                        "OMPI_MCA_shmem_RUNTIME_QUERY_hint",
                                        "PMIX_",
                                        "PMI_",
                                        "PRTE_"};
  const auto from_launcher = [](std::string_view entry) {
    const bool users = entry.starts_with("PMIX_MCA_") && !entry.starts_with("PMIX_MCA_mca_base_");
    return !users && std::ranges::any_of(
                         kPrefixes, [&](const char* prefix) { return entry.starts_with(prefix); });
  };
  std::vector<char*> kept;
  for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
    if (!from_launcher(*entry)) kept.push_back(*entry);
  }
  kept.push_back(nullptr);
  return kept;
}

// All that the child needs, made beforehand: it borrows the host's memory, and may allocate none.
struct ChildSetup {
  const char* program;
  char* const* arguments;
  char* const* environment;
  const char* folder;
  std::array<int, 3> streams;
  int lifeline;
  long descriptor_limit;
};

// The child gets its streams and the lifeline, and none of the host's files or signal settings.
// Returns only on failure, with errno set.
void become_program(const ChildSetup& setup) {
  for (int number = 0; number < kLifeline; ++number) {
    if (number >= std::ssize(setup.streams)) {
      close(number);
    } else if (dup2(setup.streams[number], number) < 0) {
      return;
    }
  }
  if (dup2(setup.lifeline, kLifeline) < 0 || chdir(setup.folder) < 0 || setpgid(0, 0) < 0) {
    return;
  }
  // While the child still holds the writing end, so that the host cannot die unnoticed.
  fcntl(kLifeline, F_SETOWN, -getpid());
  close_from(kLifeline + 1, setup.descriptor_limit);
  for (int number = 1; number < NSIG; ++number) {
    signal(number, SIG_DFL);
  }
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
  execve(setup.program, setup.arguments, setup.environment);
}

// Returns 0 or an errno. posix_spawn can change folder and close all files only from glibc 2.34 on,
// and fork would copy the page tables of a large host and run the fork handlers of its libraries.
[[gnu::noinline]] int spawn(const ChildSetup& setup, pid_t* id) {
  // No handler of the host may run in the child, which shares the host's memory.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  volatile int error = 0;
  const pid_t child = vfork();
  if (child == 0) {
    become_program(setup);
    error = errno;
    _exit(127);
  }
  if (child < 0) {
    error = errno;
  } else if (error != 0) {
    waitpid(child, nullptr, 0);
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  *id = child;
  return error;
}

}  // namespace

Descriptor::~Descriptor() {
  if (number_ >= 0) {
    ::close(number_);
  }
}

std::string find_program(const std::string& name, const std::string& folder) {
  const std::string problem = "cannot run \"" + name + "\": ";
  const std::filesystem::path beside = std::filesystem::path(folder) / name;
  const bool has_slash = name.find('/') != std::string::npos;
  if (has_slash && is_program(beside)) {
    return beside;
  }
  const char* const search_path = std::getenv("PATH");  // NOLINT(concurrency-mt-unsafe)
  std::istringstream places(search_path != nullptr ? search_path : "/usr/bin:/bin");
  for (std::string place; !has_slash && std::getline(places, place, ':');) {
    if (const auto path = std::filesystem::absolute(place + "/" + name); is_program(path)) {
      return path;
    }
  }
  std::error_code ignored;
  if (std::filesystem::is_regular_file(beside, ignored)) {
    throw sdk::BadInput(problem + "put its interpreter first, as in [\"python3\", \"" + name +
                        "\"], or make it executable and give it as a path, such as ./program");
  }
  if (name.find(' ') != std::string::npos) {
    throw sdk::BadInput(problem + "no shell reads the command, so give each word as a string of " +
                        "its own, as in [\"python3\", \"model.py\"]");
  }
  throw sdk::BadInput(problem + "there is no such program " +
                      (has_slash ? "at " + beside.string() : "on the PATH"));
}

// Both ends lie above the child's descriptors, so that setting one of those closes no other.
Process::Pipe::Pipe() {
  std::array<int, 2> ends{};
  checked_call(pipe2(ends.data(), O_CLOEXEC));
  const Descriptor low_read(ends[0]);
  const Descriptor low_write(ends[1]);
  read = Descriptor(checked_call(fcntl(ends[0], F_DUPFD_CLOEXEC, kLifeline + 1)));
  write = Descriptor(checked_call(fcntl(ends[1], F_DUPFD_CLOEXEC, kLifeline + 1)));
}

Process::Process(const Launch& launch) {
  for (const Descriptor* ours : {&input(), &output(), &errors()}) {
    checked_call(fcntl(ours->number(), F_SETFL, O_NONBLOCK));
  }
  // Nothing is ever written to the lifeline, and only the host holds its writing end. When that
  // closes, even because the host was killed, the kernel sends this signal to the pipe's owner.
  const int lifeline = lifeline_.read.number();
  checked_call(fcntl(lifeline, F_SETSIG, SIGKILL));
  checked_call(fcntl(lifeline, F_SETFL, O_ASYNC));

  std::vector<std::string> words = launch.arguments;
  std::vector<char*> arguments(words.size() + 1);
  for (size_t i = 0; i < words.size(); ++i) {
    arguments[i] = words[i].data();
  }
  const std::vector<char*> environment = environment_without_launcher();
  const int error = spawn({launch.program.c_str(),
                           arguments.data(),
                           environment.data(),
                           launch.folder.c_str(),
                           {input_.read.number(), output_.write.number(), errors_.write.number()},
                           lifeline,
                           sysconf(_SC_OPEN_MAX)},
                          &id_);
  if (error != 0) {
    const bool script = error == ENOEXEC || error == ENOENT;
    throw sdk::Failure(script ? SCBD_BAD_INPUT : SCBD_FAILED,
                       "cannot run \"" + launch.arguments.front() +
                           "\": " + std::generic_category().message(error) +
                           (script ? "; a script needs a #! line that names its interpreter" : ""));
  }
  lifeline_.read.close();
  output_.write.close();
  errors_.write.close();
}

// The child is reaped last: until then, no other process can take the number of its group.
Process::~Process() {
  kill(-id_, SIGKILL);
  while (waitpid(id_, nullptr, 0) < 0 && errno == EINTR) {
  }
}

std::string Process::ending() const {
  siginfo_t info{};
  if (waitid(P_PID, static_cast<id_t>(id_), &info, WEXITED | WNOHANG | WNOWAIT) < 0) {
    return "ended";  // An embedding program that ignores SIGCHLD leaves no status.
  }
  if (info.si_pid == 0) {
    return "";
  }
  if (info.si_code == CLD_EXITED) {
    return "exited with status " + std::to_string(info.si_status);
  }
  const char* const description = strsignal(info.si_status);
  return "was killed by signal " + std::to_string(info.si_status) +
         (description != nullptr ? std::string(" (") + description + ")" : "");
}

}  // namespace scbd::plugins
