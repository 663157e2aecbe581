#include "check/child.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <optional>

#include "base/errors.hpp"
#include "runtime/floating_point_mode.hpp"

namespace scbd::check {
namespace {

using Clock = std::chrono::steady_clock;

// A message is its kind and three texts, each of which ends with a zero.
enum Kind : char {
  kBegun = 'b',
  kPassed = 'p',
  kSkipped = 's',
  kFault = 'f',
  kNeedsRunFile = 'r',
  kAlive = 'a',
  kNote = 'n',
  kBadInput = 'i',
  kDone = 'd'
};

struct Message {
  char kind;
  std::array<std::string, 3> texts;
};

std::optional<Message> take_message(std::string& received) {
  if (received.empty()) return std::nullopt;
  Message message{received.front()};
  size_t start = 1;
  for (std::string& text : message.texts) {
    const size_t end = received.find('\0', start);
    if (end == std::string::npos) return std::nullopt;
    text = received.substr(start, end - start);
    start = end + 1;
  }
  received.erase(0, start);
  return message;
}

// The parent's end. It leaves no process behind.
class Supervised {
 public:
  Supervised(pid_t pid, int descriptor) : pid_(pid), descriptor_(descriptor) { setpgid(pid, pid); }
  Supervised(const Supervised&) = delete;
  Supervised& operator=(const Supervised&) = delete;
  ~Supervised() {
    kill(-pid_, SIGKILL);
    waitpid(pid_, nullptr, 0);
    close(descriptor_);
  }

  // Nothing when the child has ended, or has been silent for `limit`.
  std::optional<Message> next(std::chrono::seconds limit) {
    for (const auto deadline = Clock::now() + limit; Clock::now() < deadline;) {
      if (auto message = take_message(received_)) return message;
      // The child's own children may hold the pipe open, so its end says nothing.
      const bool had_ended = ending().has_value();
      pollfd waiting{descriptor_, POLLIN, 0};
      std::array<char, 4096> bytes{};
      const bool ready = poll(&waiting, 1, had_ended ? 0 : 50) > 0;
      const ssize_t count = ready ? read(descriptor_, bytes.data(), bytes.size()) : 0;
      if (count > 0) {
        received_.append(bytes.data(), count);
      } else if (had_ended) {
        break;
      } else if (ready) {
        usleep(1000);
      }
    }
    return std::nullopt;
  }

  // Does not reap the child, so that its process group keeps its number.
  [[nodiscard]] std::optional<siginfo_t> ending() const {
    siginfo_t info{};
    waitid(P_PID, pid_, &info, WEXITED | WNOHANG | WNOWAIT);
    return info.si_pid != 0 ? std::optional(info) : std::nullopt;
  }

 private:
  pid_t pid_;
  int descriptor_;
  std::string received_;
};

Outcome sudden_end(const std::optional<siginfo_t>& ending, const std::string& during,
                   std::chrono::seconds limit) {
  const std::string when = " during the check \"" + during + "\"";
  if (!ending) {
    return {Verdict::kFault, "hang",
            fmt::format("a call did not return within {} s{}", limit.count(), when),
            "Look for a loop without a bound or a lock that is never released. If the call is only "
            "slow, raise --timeout."};
  }
  if (ending->si_code == CLD_EXITED) {
    return {Verdict::kFault, "crash",
            fmt::format("the plugin ended the process with status {}{}", ending->si_status, when),
            "Never call exit or Fortran's stop: return a status with scbd_fail."};
  }
  return {Verdict::kFault, "crash",
          fmt::format("the process died of signal {} ({}){}", ending->si_status,
                      strsignal(ending->si_status), when),
          "Look for a null pointer, an index out of range, an exception that leaves a call, or "
          "memory of the context that is used after `create`. To find the line, build with -g and "
          "run this command under valgrind."};
}

}  // namespace

void Reporter::send(char kind, const std::string& first, const std::string& second,
                    const std::string& third) const {
  const std::string message = kind + first + '\0' + second + '\0' + third + '\0';
  for (size_t sent = 0; sent < message.size();) {
    const ssize_t count = write(descriptor_, message.data() + sent, message.size() - sent);
    if (count < 0 && errno != EINTR) _exit(1);
    sent += std::max<ssize_t>(count, 0);
  }
}

void Reporter::check(const std::string& name, const std::function<std::string()>& body) {
  send(kBegun, name);
  const FloatingPointMode mode;
  std::string detail;
  try {
    detail = body();
  } catch (const Error& error) {
    throw Finding(name, error.what(),
                  "Each call must succeed on valid input. For a theta that the model cannot have, "
                  "return SCBD_IMPOSSIBLE or narrow the bounds in `describe`.");
  }
  if (mode != FloatingPointMode()) {
    throw Finding("floating-point mode", "a call changed the rounding or flush-to-zero mode",
                  "Restore the mode before returning, with fegetenv and fesetenv.");
  }
  send(kPassed, name, detail);
}

void Reporter::skip(const std::string& name, const std::string& reason) {
  send(kSkipped, name, reason);
}

void Reporter::alive() {
  if (Clock::now() < next_sign_of_life_) return;
  next_sign_of_life_ = Clock::now() + std::chrono::milliseconds(50);
  send(kAlive);
}

void Reporter::note(const std::string& text) { send(kNote, text); }

void Child::work(const std::function<void(Reporter&)>& checks, int descriptor) {
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGKILL);  // Ctrl-C no longer reaches this process group.
  std::signal(SIGTTOU, SIG_IGN);
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  dup2(STDERR_FILENO, STDOUT_FILENO);  // What a plugin prints is no result.

  Reporter reporter(descriptor);
  try {
    checks(reporter);
  } catch (const Finding& finding) {
    reporter.send(finding.verdict == Verdict::kFault ? kFault : kNeedsRunFile, finding.check,
                  finding.what(), finding.fix);
  } catch (const BadInput& error) {
    reporter.send(kBadInput, error.what());
  } catch (...) {
    std::terminate();  // Names the exception, which must not reach the parent's copied stack.
  }
  std::fflush(nullptr);
  reporter.send(kDone);
  _exit(0);
}

std::vector<std::string> Child::run(const std::function<void(Reporter&)>& checks,
                                    std::chrono::seconds limit, const Listener& listener) {
  std::array<int, 2> ends{};
  std::fflush(nullptr);
  std::signal(SIGCHLD, SIG_DFL);  // Were it ignored, the child's status would be lost.
  const pid_t pid = pipe2(ends.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (pid < 0) throw RunFailed(std::string("cannot start a process: ") + std::strerror(errno));
  if (pid == 0) work(checks, ends[1]);
  close(ends[1]);

  Supervised child(pid, ends[0]);
  std::vector<std::string> notes;
  std::string current = "loading";
  while (const std::optional<Message> message = child.next(limit)) {
    const auto& [first, second, third] = message->texts;
    if (message->kind == kDone) return notes;
    if (message->kind == kBadInput) throw BadInput(first);
    if (message->kind == kBegun) current = first;
    if (message->kind == kNote) notes.push_back(first);
    if (message->kind == kPassed) listener({Verdict::kPassed, first, second});
    if (message->kind == kSkipped) listener({Verdict::kSkipped, first, second});
    if (message->kind == kFault) listener({Verdict::kFault, first, second, third});
    if (message->kind == kNeedsRunFile) listener({Verdict::kNeedsRunFile, first, second, third});
  }
  listener(sudden_end(child.ending(), current, limit));
  return notes;
}

}  // namespace scbd::check
