#include <tuple>
#include <vector>

#include "fuzz.hpp"
#include "simulators/command/reply.hpp"

namespace {

// The outputs and how the reply ended, when it arrives `piece` bytes at a time.
std::optional<std::tuple<std::vector<double>, bool, bool>> read_reply(std::string_view bytes,
                                                                      size_t piece) {
  constexpr size_t kPoints = 3;
  constexpr size_t kOutputs = 2;
  std::vector<double> outputs(kPoints * kOutputs);
  auto format = scbd::plugins::ReplyFormat::numbers(kOutputs);
  format.columns.back().labels = {"left", "right"};
  scbd::plugins::ReplyParser parser(kPoints, format, outputs.data(), kPoints);
  try {
    for (size_t at = 0; at < bytes.size(); at += piece) parser.feed(bytes.substr(at, piece));
  } catch (const scbd::plugins::WorkerFault&) {
    return std::nullopt;
  }
  return std::tuple{outputs, parser.complete(), parser.impossible()};
}

}  // namespace

void fuzz(std::string_view bytes) {
  scbd::plugins::printable(bytes);
  require(read_reply(bytes, bytes.size()) == read_reply(bytes, 3),
          "a reply means the same however the pipe cuts it");
}
