#include <filesystem>
#include <fstream>

#include "probe.hpp"
#include "refusal.hpp"
#include "runtime/rule.hpp"
#include "support/bundled.hpp"
#include "support/paths.hpp"

namespace scbd::test {
namespace {

namespace fs = std::filesystem;

Loss probe(const std::string& options = "{}") { return {with_probe(), {"probe", options}}; }

Points ones(const Loss& loss, size_t count) {
  Points points(loss.info(), count, 1);
  std::fill_n(points.row(0), points.stride(), 1.0);
  return points;
}

TEST_CASE("options are checked against the schema, and defaults are filled in") {
  CHECK(probe(R"({"inputs": 4.0, "shift": null})").record().options ==
        R"({"inputs":4,"mode":"plain","serial":false,"shift":0})");
  const auto refuses = [](const char* options, std::initializer_list<const char*> parts) {
    check_refusal([&] { return probe(options); }, parts);
  };
  refuses(R"({"shfit": 1})", {"loss.options.shfit", "Did you mean \"shift\""});
  refuses(R"({"shift": -1})", {"loss.options.shift", "-1", "minimum"});
  refuses(R"({"shift": "1"})", {"loss.options.shift", "number"});
  refuses(R"({"mode": "plane"})", {"Did you mean \"plain\""});
  refuses(R"({"inputs": 1000000})", {"limit"});
  refuses(R"({"inputs": 3, "mode": "crossed"})", {"halves"});
  check_refusal([] { return Loss(with_probe(), {"prob"}); }, {"Did you mean \"probe\""});
  check_refusal([] { return Loss(with_probe(), {.name = "probe", .simulator = "any"}); },
                {"takes no simulator"});
}

TEST_CASE("a session counts what it spends, and nothing at an impossible theta") {
  const Loss loss = probe(R"({"mode": "crossed"})");
  const Points points = ones(loss, 12);
  AlignedDoubles values(points.stride());
  Cost cost;
  LossSession session = loss.open(cost);
  CHECK_FALSE(session.evaluate({{-1, 0}}, points.batch(), values.data()));
  CHECK(session.evaluate({{2, 0}}, points.batch(), values.data()));
  CHECK((values[11] == 2 && cost.evaluations == 12 && cost.simulator_calls == 24));
  cost = {};
  CHECK(session.cross({{2, 0}}, points.batch(), 3, nullptr, values.data()));
  CHECK((cost.evaluations == 2 * 3 * 3 && cost.simulator_calls == 12));
}

TEST_CASE("a value that is not finite names theta and the point, but padding may hold anything") {
  const Loss loss = probe();
  for (size_t place = 0; place < 19; ++place) {
    Points points = ones(loss, 19);
    points.row(0)[19] = -1;
    CHECK(evaluate(loss, {1, 0.5}, points).back() == 1);
    points.row(0)[place] = place % 2 == 0 ? -3 : 0;
    check_refusal<NotFinite>(
        [&] {
          return evaluate(loss, {1, 0.5}, points);
        },
        {"a=1, b=0.5", place % 2 == 0 ? "NaN" : "-inf", place % 2 == 0 ? "x = (-3, " : "x = (0, "});
  }
  check_refusal<RunFailed>(
      [&] {
        return evaluate(loss, {101, 0}, ones(loss, 1));
      },
      {"a=101", "the solver diverged"});
}

TEST_CASE("workspaces are reused, and a serial model is never called twice at once") {
  const Loss loss = probe(R"({"serial": true})");
  const Points points = ones(loss, 8);
  Probe::workspaces_made = Probe::overlaps = 0;
  std::vector<std::thread> threads(3);
  for (std::thread& thread : threads) {
    thread = std::thread([&] {
      for (int i = 0; i < 100; ++i) evaluate(loss, {1, 0}, points);
    });
  }
  for (std::thread& thread : threads) thread.join();
  CHECK(Probe::overlaps == 0);
  CHECK(Probe::workspaces_made <= 3);
}

TEST_CASE("a prepared loss is a second model, which may outlive the first") {
  const Loss prepared = probe().prepared({{5, 0}});
  CHECK(evaluate(prepared, {1, 0}, ones(prepared, 1)).front() == 6);
  CHECK(prepared.suggested_starts().empty());
  check_refusal([&] { prepared.require(Extension::kGradient, "zigzag"); },
                {"zigzag", "scbd.gradient/1"});
}

TEST_CASE("a table's size decides which of its fields are read") {
  struct {
    scbd_loss loss = *sdk::loss_table<Probe>();
    const char* from_the_future = "ignored";
  } table;
  const auto offers_prepare = [&](size_t size) {
    table.loss.size = static_cast<uint32_t>(size);
    Registry registry;
    registry.add(&table.loss, {});
    return Loss(registry, {"probe"}).offers(Extension::kPrepare);
  };
  CHECK(offers_prepare(sizeof(table)));
  CHECK_FALSE(offers_prepare(offsetof(scbd_loss, extension)));
  CHECK_FALSE(offers_prepare(offsetof(scbd_loss, extension) + 4));
  check_refusal([&] { return offers_prepare(offsetof(scbd_loss, destroy)); }, {"`destroy`"});
}

TEST_CASE("a broken library is skipped in a search, and an error when it is named") {
  const fs::path folder = fs::path(test_plugin("quadratic")).parent_path() / "search é";
  fs::remove_all(folder);
  fs::create_directories(folder);
  fs::copy_file(test_plugin("quadratic"), folder / "sound.so");
  fs::copy_file(test_plugin("quadratic"), folder / "cut.so");
  fs::resize_file(folder / "cut.so", 2000);
  std::ofstream(folder / "text.so") << "no library";

  struct : Observer {
    void warning(const Warning& given) override { messages.push_back(given.message); }
    std::vector<std::string> messages;
  } observer;
  Registry registry;
  registry.search(folder, observer);
  CHECK(observer.messages.size() == 2);
  registry.load(test_plugin("quadratic"));
  CHECK(registry.loss("quadratic").origin.path == (folder / "sound.so").string());

  check_refusal([&] { registry.load(folder / "cut.so"); }, {"cut.so", "cut short"});
  check_refusal([&] { registry.load(folder / "text.so"); }, {"text.so", "library"});
  check_refusal([&] { registry.load(folder / "none.so"); }, {"none.so", "no such file"});
  fs::remove_all(folder);
}

TEST_CASE("a rule that cannot serve a size names one that it can") {
  const Rule sobol(bundled().rule("sobol"));
  check_refusal([&] { return sobol.plan(2, 100); }, {"B = 100", "128"});
  check_refusal([&] { return sobol.plan(50'000, 8); }, {"50000 random inputs"});
}

}  // namespace
}  // namespace scbd::test
