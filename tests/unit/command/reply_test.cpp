#include <doctest/doctest.h>

#include <vector>

// A plugin exports nothing but its entry point, so the parser is compiled in.
#include "simulators/command/reply.cpp"  // NOLINT(bugprone-suspicious-include)

namespace scbd::plugins {
namespace {

// What a reply for two points of two outputs is refused for.
doctest::String fault_in(const std::string& bytes) {
  std::vector<double> outputs(4);
  const ReplyFormat format = ReplyFormat::numbers(2);
  ReplyParser parser(2, format, outputs.data(), 2);
  try {
    parser.feed(bytes);
  } catch (const WorkerFault& fault) {
    return fault.what();
  }
  return parser.impossible() ? "impossible" : parser.complete() ? "none" : "incomplete";
}

TEST_CASE("a reply reads the same however it is cut and spaced") {
  const std::string_view bytes = "  +1.5\t-2E+03 \r\n\n.25 4.9406564584124654e-324\r\nend\r\n";
  for (size_t cut = 0; cut < bytes.size(); ++cut) {
    std::vector<double> outputs(6, -1);
    const ReplyFormat format = ReplyFormat::numbers(2);
    ReplyParser parser(2, format, outputs.data(), 3);
    parser.feed(bytes.substr(0, cut));
    CHECK(!parser.complete());
    parser.feed(bytes.substr(cut));
    CHECK(parser.complete());
    CHECK(outputs == std::vector{1.5, 0.25, -1.0, -2000.0, 5e-324, -1.0});
  }
}

TEST_CASE("whatever could put a number in the wrong place is refused") {
  using doctest::Contains;
  CHECK(fault_in("1 2\n3 4\nend\n") == "none");
  CHECK(fault_in("impossible\nend\n") == "impossible");
  CHECK(fault_in("1 2\nend\n") == Contains("1 of 2"));
  CHECK(fault_in("0 0\n1 2\n3 4\nend\n") == Contains("\"end\" was due"));
  CHECK(fault_in("1 2\n3 4\nend\n5 6\n") == Contains("after the end"));
  CHECK(fault_in("1 2 3\n") == Contains("outputs"));
  CHECK(fault_in("1\n") == Contains("outputs"));
  CHECK(fault_in("1,5 2,5\n") == Contains("numbers were due"));
  CHECK(fault_in("[1] 2\n") == Contains("numbers were due"));
  CHECK(fault_in(std::string(10'000, '1')) == Contains("too long"));
  for (const std::string word : {"nan", "NaN", "NA", "-inf", "Infinity"}) {
    CHECK(fault_in("1 " + word + "\n") == Contains("finite"));
  }
}

TEST_CASE("a program's bytes are made fit for a message") {
  CHECK(printable("caf\xC3\xA9\r\n\x1B[31m\xFF\xED\xA0\x80\xC3") == "caf\xC3\xA9\n?[31m?????");
}

}  // namespace
}  // namespace scbd::plugins
