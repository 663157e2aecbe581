// One running copy of the user's program, and the exchange of batches with it.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "simulators/command/process.hpp"
#include "simulators/command/reply.hpp"

namespace scbd::plugins {

class Worker {
 public:
  using InterruptQuery = int32_t (*)();  // As in scbd_context; may be null.

  Worker(const Launch& launch, InterruptQuery interrupted)
      : process_(launch), interrupted_(interrupted) {}
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;

  // Closes the program's input, and gives it a moment to tidy up before it is killed.
  ~Worker();

  // Returns when the reply is complete. After any exception the worker is of no further use.
  void exchange(std::string_view request, ReplyParser& reply, double seconds);

  // The end of what the program has written to standard error.
  [[nodiscard]] std::string last_words();

 private:
  // What the stream holds now, up to a buffer's worth. Closes it at its end.
  std::string_view read_some(Descriptor& stream);
  bool read_errors();
  void await_exit(double seconds);

  Process process_;
  InterruptQuery interrupted_;
  std::string error_tail_;
  std::array<char, 1U << 16U> buffer_{};
  bool in_exchange_ = false;
};

}  // namespace scbd::plugins
