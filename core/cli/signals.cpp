#include "cli/signals.hpp"

#include <unistd.h>

#include <csignal>
#include <cstdint>
#include <ctime>

#include "base/errors.hpp"

namespace scbd::cli {
namespace {

std::atomic<bool> flag = false;
std::atomic<int64_t> first_milliseconds = 0;

// Launchers often send one signal twice, to the process and to its group: that is no impatience.
void on_interrupt(int signal) {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  const int64_t milliseconds = now.tv_sec * 1000 + now.tv_nsec / 1'000'000;
  int64_t first = 0;
  if (!first_milliseconds.compare_exchange_strong(first, milliseconds) && signal == SIGINT &&
      milliseconds - first >= 1000) {
    _exit(static_cast<int>(Status::kCancelled));
  }
  flag = true;
}

void exit_now(int /*signal*/) { _exit(static_cast<int>(Status::kCancelled)); }

void do_nothing(int /*signal*/) {}

void handle(int signal, void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  sigaction(signal, &action, nullptr);
}

bool ignored(int signal) {
  struct sigaction action {};
  sigaction(signal, nullptr, &action);
  return action.sa_handler == SIG_IGN;
}

}  // namespace

void exit_on_interrupts() {
  handle(SIGINT, exit_now);
  handle(SIGTERM, exit_now);
}

const std::atomic<bool>& catch_interrupts() {
  handle(SIGINT, on_interrupt);
  handle(SIGTERM, on_interrupt);
  if (!ignored(SIGHUP)) handle(SIGHUP, on_interrupt);  // As it is under nohup.
  // A closed pipe or a file size limit fails the write, not the process. Unlike SIG_IGN, a handler
  // is not passed on to simulators that we start.
  handle(SIGPIPE, do_nothing);
  handle(SIGXFSZ, do_nothing);
  return flag;
}

bool interrupted() { return flag; }

}  // namespace scbd::cli
