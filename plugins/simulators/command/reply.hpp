// Reads a worker's answer to one batch, as docs/command-line.md describes it.
#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace scbd::plugins {

// Its message goes on from "the program ...".
struct WorkerFault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Fit for a message: valid UTF-8, with no control character but the line break and the tab.
std::string printable(std::string_view bytes);

// One word of a point's line.
struct ReplyColumn {
  size_t place = 0;  // Among the outputs.
  std::string name;
  std::vector<std::string> labels;  // Of a text column.
  bool takes_numbers = true;        // The user has numbered the labels, if there are any.
};

struct ReplyFormat {
  std::vector<ReplyColumn> columns;
  bool may_fail = false;  // NaN is a failure that the run handles.

  // So many numbers, in their order.
  static ReplyFormat numbers(size_t count);
};

// The user's labels as they would be listed in loss.options.
std::string levels_advice(const std::string& name, const std::vector<std::string>& labels);

// Whatever their letter case.
bool same_word(std::string_view first, std::string_view second);

class ReplyParser {
 public:
  // Output j of point i goes to outputs[j * stride + i]. `format` must outlive the parser.
  ReplyParser(size_t point_count, const ReplyFormat& format, double* outputs, size_t stride)
      : point_count_(point_count), format_(format), outputs_(outputs), stride_(stride) {}

  // Takes the next bytes, cut anywhere. Throws WorkerFault once they cannot be part of a reply.
  void feed(std::string_view bytes);

  [[nodiscard]] bool complete() const { return complete_; }
  [[nodiscard]] bool impossible() const { return impossible_; }
  [[nodiscard]] size_t points_read() const { return points_read_; }

 private:
  void read_line(std::string_view line);
  void read_point(std::string_view line);

  size_t point_count_;
  const ReplyFormat& format_;
  double* outputs_;
  size_t stride_;
  std::string unfinished_line_;
  size_t points_read_ = 0;
  bool impossible_ = false;
  bool complete_ = false;
};

}  // namespace scbd::plugins
