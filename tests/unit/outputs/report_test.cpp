#include <doctest/doctest.h>

#include <algorithm>

#include "base/format.hpp"
#include "diagnostics/verdict.hpp"
#include "examples.hpp"
#include "report/page.hpp"
#include "report/plot.hpp"

using namespace scbd;
using Trust = Verdict::Trust;

namespace {

bool holds(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

std::string ticks_of(const Axis& axis, double low, double high) {
  std::string text;
  for (const Tick& tick : Scale(axis, {low, high}).ticks(5)) text += tick.text + " ";
  return text;
}

}  // namespace

TEST_CASE("only a result that passed every check is called sound") {
  const Result sound = test::example_run({"g"}, 500).result;
  const auto trust_after = [&](auto change) {
    Result result = sound;
    change(result);
    return verdict_of(result).trust;
  };
  const auto trust_with = [&](Decision decision) {
    Selection selection = test::example_selection(1);
    selection.audited.back().decision = decision;
    return trust_after([&](Result& r) { r.selection = selection; });
  };
  CHECK(verdict_of(sound).trust == Trust::kSound);
  CHECK(trust_after([](Result& r) { r.finished = false; }) == Trust::kPending);
  CHECK(trust_after([](Result& r) { r.warnings = {{"low-ess", "Low."}}; }) == Trust::kCare);
  CHECK(trust_after([](Result& r) { r.selection.reset(); }) == Trust::kCare);
  CHECK(trust_after([](Result& r) { r.sampler.method = "uncorrected"; }) == Trust::kCare);
  CHECK(trust_after([](Result& r) { r.posterior[0].rhat = 1.3; }) == Trust::kUnsound);
  CHECK(trust_after([](Result& r) { r.posterior[0].ess = std::nan(""); }) == Trust::kUnsound);
  CHECK(trust_after([](Result& r) { r.chains[2].mean_sign = 0.02; }) == Trust::kUnsound);
  CHECK(trust_with(Decision::kUnresolved) == Trust::kCare);
  CHECK(trust_with(Decision::kFail) == Trust::kUnsound);
}

TEST_CASE("the verdict says that other tools ignore signs just when a draw is negative") {
  Result result = test::example_run({"g"}, 500).result;
  CHECK(!holds(verdict_of(result).text(), "ignore signs"));
  result.chains[1].mean_sign = 0.9999;
  CHECK(holds(verdict_of(result).text(), "ignore signs"));
}

TEST_CASE("the page escapes users' text, and has no script and no link") {
  SavedRun run = test::example_run({"<script>", "a\"&b"}, 200);
  run.result.loss.name = "</title><img>";
  run.result.warnings = {{"<code>", "<iframe>"}};
  const std::string page = report_page(run.result, run.draws);
  for (const char* part :
       {"<script", "<img", "<code", "<iframe", "a\"&b", "http", "href", "src=", "url("}) {
    CHECK_MESSAGE(!holds(page, part), part);
  }
  CHECK(holds(page, "&lt;script&gt;"));
}

TEST_CASE("the page does not grow with the draws") {
  const auto size = [](size_t length) {
    const SavedRun run = test::example_run({"a", "b"}, length);
    return report_page(run.result, run.draws).size();
  };
  CHECK(size(50'000) < size(1000) * 11 / 10);
}

TEST_CASE("draws that are few, stuck or cancelling still give a page") {
  for (const size_t length : {0, 1, 2, 40}) {
    for (const int fault : {0, 1, 2}) {
      SavedRun run = test::example_run({"a", "b"}, length);
      for (ChainDraws& chain : run.draws.chains) {
        if (fault == 1) std::ranges::fill(chain.values, 1e7);
        if (fault == 2) std::ranges::fill(chain.signs, -1);
      }
      const std::string page = report_page(run.result, run.draws);
      CHECK(page.ends_with("</html>\n"));
      CHECK(!holds(page, "nan"));
    }
  }
}

TEST_CASE("ticks are round, and distinct beside a large offset") {
  CHECK(ticks_of({}, -0.3, 0.5) == "-0.2 0 0.2 0.4 ");
  CHECK(ticks_of({}, 1e7 + 0.001, 1e7 + 0.005) ==
        "10000000.001 10000000.002 10000000.003 10000000.004 10000000.005 ");
  CHECK(ticks_of({.include = {0}}, 1, 20'000) == "0 5k 10k 15k 20k ");
  CHECK(ticks_of({.log = true}, 1e-5, 0.1) == "1e-5 1e-4 0.001 0.01 0.1 ");
}

TEST_CASE("a point that a log axis cannot show breaks the line") {
  const Plot plot{.y = {.log = true}, .series = {{.x = {1, 2, 3, 4, 5}, .y = {1, 2, 0, 4, 5}}}};
  const std::string svg = plot.svg();
  const size_t start = svg.rfind(" d=\"");
  CHECK(std::ranges::count(svg.substr(start, svg.find("/>", start) - start), 'M') == 2);
}

TEST_CASE("a figure keeps the digits that matter") {
  CHECK(format_beside(12345678.9012, 0.02) == "12345678.9012");
  CHECK(format_beside(1.23456e-12, 2e-14) == "1.2346e-12");
  CHECK(format_fixed(-0.001, 2) == "0.00");
  CHECK(format_count(1234567) == "1,234,567");
  CHECK(format_duration(3725) == "1 h 2 min");
  CHECK(format_figure(std::nan("")) == "n/a");
  CHECK(shortened("héllo wörld", 5) == "héll…");
}
