#include <doctest/doctest.h>
#include <fmt/format.h>
#include <rapidcheck.h>

#include <cmath>
#include <sstream>

#include "input/run_file.hpp"
#include "input/table_reader.hpp"
#include "problem/parameter_space.hpp"

namespace scbd::test {
namespace {

// With a fixed seed, which rc::check takes only from the environment.
template <class Property>
void check_property(const Property& property) {
  const auto result =
      rc::detail::checkTestable(property, rc::detail::TestMetadata{}, rc::detail::TestParams{});
  std::ostringstream report;
  rc::detail::printResultMessage(result, report);
  CHECK_MESSAGE(result.template is<rc::detail::SuccessResult>(), report.str());
}

int any_below(int count) { return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0, count)); }

// Of either sign, with all its digits, over forty orders of magnitude.
double any_number() {
  return (any_below(2'000'001) - 1'000'000.5) / 7 * std::pow(10.0, any_below(40) - 25);
}

TEST_CASE("a table gives back every digit, in any dialect") {
  check_property([] {
    const char separator = ",;\t "[any_below(4)];
    const bool decimal_comma = any_below(2) == 0;
    const size_t width = 1 + any_below(4);
    const bool quoted = any_below(2) == 0 || (decimal_comma && separator == ',' && width > 1);
    const std::string end = std::array{"\n", "\r\n", "\r", "\n\n"}.at(any_below(4));
    std::string text = any_below(2) == 0 ? "" : "A title of some length" + end;
    std::vector<std::vector<double>> columns(width);
    for (int row = -1, rows = 1 + any_below(8); row < rows; ++row) {
      for (size_t j = 0; j < width; ++j) {
        std::string cell = row < 0 ? fmt::format("name{}", j)
                                   : fmt::format("{:.16e}", columns[j].emplace_back(any_number()));
        std::ranges::replace(cell, '.', decimal_comma ? ',' : '.');
        text += quoted ? '"' + cell + '"' : cell;
        text += j + 1 < width ? std::string(1, separator) : end;
      }
    }
    RC_LOG() << text;
    const Table table = parse_table(text, "table");
    RC_ASSERT(table.columns.size() == width);
    for (size_t j = 0; j < width; ++j) {
      RC_ASSERT(table.columns[j].name == fmt::format("name{}", j));
      RC_ASSERT(table.columns[j].values == columns[j]);
    }
  });
}

TEST_CASE("a spoilt cell below the first row never passes for a number") {
  check_property([] {
    const int spoilt = 1 + any_below(9);
    std::string text = "x,y\n";
    for (int row = 0; row < 10; ++row) {
      const std::string slip =
          row == spoilt ? std::array{"x", "..", " 1", "-", "%", "\""}.at(any_below(6)) : "";
      text += fmt::format("{},{}{}\n", any_number(), any_number(), slip);
    }
    RC_LOG() << text;
    RC_ASSERT(parse_table(text, "table").columns.at(1).bad_cells.at(0).row == size_t(spoilt));
  });
}

TEST_CASE("config.json keeps every digit of a run file") {
  check_property([] {
    const double mean = any_number();
    const double beta = std::abs(any_number());
    const uint64_t seed = *rc::gen::arbitrary<uint64_t>();
    const std::string text = fmt::format(
        R"({{"seed": {}, "loss": {{"name": "l"}}, "beta": {},
             "prior": {{"*": {{"family": "normal", "mean": {}, "sd": 1}}}}}})",
        seed, beta, mean);
    const Settings again = parse_run_file(config_text(parse_run_file(text, "/")), "/");
    RC_ASSERT(again.seed == seed);
    RC_ASSERT(again.beta.value == beta);
    RC_ASSERT(again.prior.at("*").arguments.at("mean") == mean);
  });
}

TEST_CASE("a state survives the way to a position and back") {
  check_property([] {
    constexpr double kInfinite = std::numeric_limits<double>::infinity();
    const double lower = any_number();
    const double width = std::abs(lower) * (1 + any_below(1000)) / 100;
    const double state = lower + width * (1 + any_below(999)) / 1000;
    const ParameterSpace space({.names = {"x"},
                                .lower = {any_below(2) == 0 ? lower : -kInfinite},
                                .upper = {any_below(2) == 0 ? lower + width : kInfinite}},
                               {{"x", {"flat"}}});
    const double back = space.state(space.position({{state}})).front();
    RC_ASSERT(std::abs(back - state) <= 1e-13 * (std::abs(lower) + width));
  });
}

}  // namespace
}  // namespace scbd::test
