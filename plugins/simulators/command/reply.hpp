// Reads a worker's answer to one batch, as docs/command-protocol.md describes it.
#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>

namespace scbd::plugins {

// Its message goes on from "the program ...".
struct WorkerFault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Fit for a message: valid UTF-8, with no control character but the line break and the tab.
std::string printable(std::string_view bytes);

class ReplyParser {
 public:
  // Output j of point i goes to outputs[j * stride + i].
  ReplyParser(size_t point_count, size_t output_count, double* outputs, size_t stride)
      : point_count_(point_count),
        output_count_(output_count),
        outputs_(outputs),
        stride_(stride) {}

  // Takes the next bytes, cut anywhere. Throws WorkerFault once they cannot be part of a reply.
  void feed(std::string_view bytes);

  [[nodiscard]] bool complete() const { return complete_; }
  [[nodiscard]] bool impossible() const { return impossible_; }
  [[nodiscard]] size_t points_read() const { return points_read_; }

 private:
  void read_line(std::string_view line);
  void read_point(std::string_view line);

  size_t point_count_;
  size_t output_count_;
  double* outputs_;
  size_t stride_;
  std::string unfinished_line_;
  size_t points_read_ = 0;
  bool impossible_ = false;
  bool complete_ = false;
};

}  // namespace scbd::plugins
