#include "simulators/command/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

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

// The child gets `streams` and the lifeline, and none of the host's files or signal settings.
int spawn(const Launch& launch, const std::array<int, 3>& streams, int lifeline, pid_t* id) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (int number = 0; number < kLifeline; ++number) {
    if (number < std::ssize(streams)) {
      posix_spawn_file_actions_adddup2(&actions, streams.at(number), number);
    } else {
      posix_spawn_file_actions_addclose(&actions, number);
    }
  }
  posix_spawn_file_actions_adddup2(&actions, lifeline, kLifeline);
  posix_spawn_file_actions_addclosefrom_np(&actions, kLifeline + 1);
  posix_spawn_file_actions_addchdir_np(&actions, launch.folder.c_str());

  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t signals;
  sigemptyset(&signals);
  posix_spawnattr_setsigmask(&attributes, &signals);
  sigfillset(&signals);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  posix_spawnattr_setflags(&attributes,
                           POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);

  std::vector<std::string> words = launch.arguments;
  std::vector<char*> arguments(words.size() + 1);
  for (size_t i = 0; i < words.size(); ++i) {
    arguments[i] = words[i].data();
  }
  const int error =
      posix_spawn(id, launch.program.c_str(), &actions, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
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

  const int error =
      spawn(launch, {input_.read.number(), output_.write.number(), errors_.write.number()},
            lifeline, &id_);
  if (error != 0) {
    const bool script = error == ENOEXEC || error == ENOENT;
    throw sdk::Failure(script ? SCBD_BAD_INPUT : SCBD_FAILED,
                       "cannot run \"" + launch.arguments.front() +
                           "\": " + std::generic_category().message(error) +
                           (script ? "; a script needs a #! line that names its interpreter" : ""));
  }
  fcntl(lifeline, F_SETOWN, -id_);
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
  const char* const description = sigdescr_np(info.si_status);
  return "was killed by signal " + std::to_string(info.si_status) +
         (description != nullptr ? std::string(" (") + description + ")" : "");
}

}  // namespace scbd::plugins
