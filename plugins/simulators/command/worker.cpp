#include "simulators/command/worker.hpp"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <optional>
#include <scbd/cpp/errors.hpp>

#include "common/number_text.hpp"

namespace scbd::plugins {
namespace {

constexpr size_t kErrorBytesKept = 1500;

// How often a silent program is checked for life: one of its children may hold its pipes open.
constexpr int kTickMilliseconds = 100;

// After an interrupt, a batch that is nearly done may finish, so that its program ends in order.
constexpr double kGraceSeconds = 1;

// Counts no single lap for long, so that time spent suspended (Ctrl-Z, a batch system) is not
// held against the program.
class Stopwatch {
 public:
  double seconds() {
    const auto now = std::chrono::steady_clock::now();
    total_ += std::min(std::chrono::duration<double>(now - latest_).count(), 1.0);
    latest_ = now;
    return total_;
  }

 private:
  std::chrono::steady_clock::time_point latest_ = std::chrono::steady_clock::now();
  double total_ = 0;
};

}  // namespace

Worker::~Worker() {
  if (!in_exchange_) {
    process_.input().close();
    await_exit(1);
  }
}

void Worker::exchange(std::string_view request, ReplyParser& reply, double seconds) {
  in_exchange_ = true;
  Stopwatch stopwatch;
  std::optional<Stopwatch> grace;
  // Writing and reading take turns, for a program may answer a point before it reads the next.
  while (!reply.complete()) {
    if (!request.empty()) {
      const ssize_t written = write(process_.input().number(), request.data(), request.size());
      request.remove_prefix(static_cast<size_t>(std::max<ssize_t>(written, 0)));
    }
    std::array<pollfd, 3> streams{{{process_.output().number(), POLLIN, 0},
                                   {process_.errors().number(), POLLIN, 0},
                                   {request.empty() ? -1 : process_.input().number(), POLLOUT, 0}}};
    poll(streams.data(), streams.size(), kTickMilliseconds);
    if (streams[1].revents != 0) {
      read_errors();
    }
    // Asked first, so that all that it wrote before it ended is read.
    const bool ended = streams[0].revents == 0 && !process_.ending().empty();
    const std::string_view bytes = read_some(process_.output());
    reply.feed(bytes);
    if (bytes.empty() && (ended || process_.output().number() < 0)) {
      await_exit(1);
      const std::string ending = process_.ending();
      throw WorkerFault((ending.empty() ? "closed its standard output" : ending) +
                        " before it had answered");
    }
    if (!reply.complete() && stopwatch.seconds() > seconds) {
      throw WorkerFault("did not answer within the time limit of " + number_text(seconds) +
                        " seconds (option \"timeout\"), having sent " +
                        std::to_string(reply.points_read()) +
                        " points; does it print \"end\" and flush its output after each batch?");
    }
    if (!reply.complete() && interrupted_ != nullptr && interrupted_() != 0) {
      if (!grace) grace.emplace();
      if (grace->seconds() > kGraceSeconds) throw sdk::Failure(SCBD_CANCELLED, "interrupted");
    }
  }
  if (!request.empty()) {
    throw WorkerFault("answered before it had read all its inputs");
  }
  in_exchange_ = false;
}

std::string Worker::last_words() {
  await_exit(0.1);  // A program that is failing may be about to say why.
  for (int reads = 0; reads < 16 && read_errors(); ++reads) {
  }
  const std::string text = printable(error_tail_);
  return text.substr(0, text.find_last_not_of(" \t\n") + 1);
}

std::string_view Worker::read_some(Descriptor& stream) {
  const ssize_t size = read(stream.number(), buffer_.data(), buffer_.size());
  if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR)) {
    stream.close();
  }
  return {buffer_.data(), static_cast<size_t>(std::max<ssize_t>(size, 0))};
}

bool Worker::read_errors() {
  const std::string_view bytes = read_some(process_.errors());
  error_tail_ += bytes;
  error_tail_.erase(0, error_tail_.size() - std::min(error_tail_.size(), kErrorBytesKept));
  return !bytes.empty();
}

void Worker::await_exit(double seconds) {
  for (Stopwatch stopwatch; process_.ending().empty() && stopwatch.seconds() < seconds;) {
    pollfd errors{process_.errors().number(), POLLIN, 0};
    if (poll(&errors, 1, 2) > 0) {
      read_errors();
    }
  }
}

}  // namespace scbd::plugins
