#include <doctest/doctest.h>

#include <array>
#include <clocale>
#include <cmath>
#include <csignal>
#include <future>
#include <nlohmann/json.hpp>
#include <scbd/host.hpp>
#include <scbd/plugin.hpp>
#include <thread>

namespace {

namespace sdk = scbd::sdk;
using doctest::Contains;

// (theta - mean of y)^2 / 2 plus a little noise, so that the posterior is N(mean of y, 1 / beta).
struct Centre {
  static constexpr const char* kName = "centre";
  static constexpr const char* kSummary = "";
  static inline thread_local sdk::Column last_read;

  explicit Centre(const sdk::Context& context) {
    last_read = context.read_named({"y"}, SCBD_READ_TEXT).front();
    for (const double y : last_read.values)
      mean += y / static_cast<double>(last_read.values.size());
  }
  [[nodiscard]] static sdk::Description describe() { return {.parameters = {{"theta"}}}; }
  void evaluate(const scbd_batch& batch, double* values) const {
    for (uint64_t i = 0; i < batch.count; ++i) {
      values[i] = std::pow(batch.theta[0] - mean, 2) / 2 + 0.1 * batch.inputs[i];
    }
  }

  double mean = 0;
};

struct OwnRule {
  static constexpr const char* kName = "own";
  static constexpr const char* kSummary = "";
  static constexpr uint32_t kFlags = SCBD_RULE_IID;

  static uint64_t served_size(uint32_t dimension, uint64_t at_least) {
    return dimension == 1 ? at_least : 0;
  }
  OwnRule(uint32_t /*dimension*/, uint64_t block_size) : size(block_size) {}
  [[nodiscard]] uint64_t words_per_block() const { return size; }
  void fill(const scbd_blocks& blocks) const {
    for (uint64_t i = 0; i < blocks.count * size; ++i) {
      blocks.points[i] = scbd_uniform(blocks.words[i]);
    }
  }

  uint64_t size;
};

constexpr const char* kRunFile = R"({
  "seed": 5, "loss": {"name": "centre", "data": "table"}, "beta": 4,
  "prior": {"theta": {"family": "uniform", "lower": -20, "upper": 20}},
  "blocks": {"rule": "own", "K": 4, "B": 2}, "sampler": {"chains": 2, "draws": 1500}})";

sdk::Host host_with(const sdk::Column& column) {
  sdk::Host host;
  host.add(sdk::loss_table<Centre>());
  host.add(sdk::rule_table<OwnRule>());
  host.add_table("table", {column});
  return host;
}

std::vector<double> first_chain(const sdk::Run& run) {
  const scbd_chain chain = run.chains().front();
  return {chain.values, chain.values + chain.draw_count};
}

// The message of a call that must be refused as bad input.
template <class Function, class... Arguments>
doctest::String refusal(Function function, Arguments... arguments) {
  std::array<char, 512> message{};
  scbd_error error{sizeof(error), message.size(), message.data()};
  CHECK(function(arguments..., &error) == SCBD_BAD_INPUT);
  CHECK(function(arguments..., nullptr) == SCBD_BAD_INPUT);
  return message.data();
}

template <class Body>
scbd_status status_of(Body body) {
  return sdk::guarded(nullptr, body);
}

TEST_CASE("two hosts run at once, each with its own table, as each does alone") {
  const auto fit = [](double mean) {
    sdk::Run run(host_with({"y", {mean - 1, mean + 1}}), {.json = kRunFile, .threads = 2});
    run.execute();
    return std::pair(nlohmann::json::parse(run.result())["posterior"]["theta"], first_chain(run));
  };
  auto other = std::async(std::launch::async, fit, -3.0);
  const auto [near_seven, draws] = fit(7);
  const auto near_minus_three = other.get().first;
  CHECK(std::abs(near_seven["mean"].get<double>() - 7) < 4 * near_seven["mcse"].get<double>());
  CHECK(std::abs(near_minus_three["mean"].get<double>() + 3) <
        4 * near_minus_three["mcse"].get<double>());
  CHECK(draws.size() == 1500);
  CHECK(draws == fit(7).second);
}

TEST_CASE("every null pointer is refused by name") {
  const sdk::Host owner = host_with({"y", {1}});
  scbd_host* host = owner.get();
  const scbd_run_options options{.size = sizeof(options), .json = kRunFile};
  scbd_run* run = nullptr;
  const char* text = nullptr;
  uint32_t count = 0;
  scbd_chain chain{.size = sizeof(chain)};
  const char* const names[] = {"y", nullptr};
  const scbd_column empty{.size = sizeof(empty), .row_count = 1};
  const scbd_column* const columns[] = {&empty, nullptr};

  CHECK(refusal(scbd_host_create, nullptr) == Contains("`host` is null"));
  CHECK(refusal(scbd_host_add_loss, nullptr, sdk::loss_table<Centre>()) == Contains("`host`"));
  CHECK(refusal(scbd_host_add_loss, host, nullptr) == Contains("`loss`"));
  CHECK(refusal(scbd_host_add_rule, host, nullptr) == Contains("`rule`"));
  CHECK(refusal(scbd_host_add_simulator, host, nullptr) == Contains("`simulator`"));
  CHECK(refusal(scbd_host_add_plugin_folder, host, nullptr) == Contains("`folder`"));
  CHECK(refusal(scbd_host_add_table, host, nullptr, names, columns, 1) == Contains("`name`"));
  CHECK(refusal(scbd_host_add_table, host, "t", nullptr, columns, 1) == Contains("column_names"));
  CHECK(refusal(scbd_host_add_table, host, "t", names + 1, columns, 1) == Contains("names[j]"));
  CHECK(refusal(scbd_host_add_table, host, "t", names, nullptr, 1) == Contains("`columns`"));
  CHECK(refusal(scbd_host_add_table, host, "t", names, columns + 1, 1) == Contains("columns[j]"));
  CHECK(refusal(scbd_host_add_table, host, "t", names, columns, 1) == Contains("`values`"));
  CHECK(refusal(scbd_run_create, nullptr, &options, &run) == Contains("`host`"));
  CHECK(refusal(scbd_run_create, host, nullptr, &run) == Contains("`options`"));
  CHECK(refusal(scbd_run_create, host, &options, nullptr) == Contains("`run`"));
  CHECK(refusal(scbd_run_execute, nullptr) == Contains("`run`"));
  CHECK(refusal(scbd_run_cancel, nullptr) == Contains("`run`"));
  CHECK(refusal(scbd_run_result, nullptr, &text) == Contains("`run`"));
  CHECK(refusal(scbd_run_summary, nullptr, &text) == Contains("`run`"));
  CHECK(refusal(scbd_run_chain_count, nullptr, &count) == Contains("`run`"));
  CHECK(refusal(scbd_run_chain, nullptr, 0, &chain) == Contains("`run`"));
  scbd_run_destroy(nullptr);
  scbd_host_destroy(nullptr);
}

TEST_CASE("bad options and run files are refused, and leave no run") {
  const sdk::Host host = host_with({"y", {1}});
  const auto refused = [&](scbd_run_options options, uint32_t size = sizeof(scbd_run_options)) {
    options.size = size;
    auto* run = reinterpret_cast<scbd_run*>(&options);
    doctest::String message = refusal(scbd_run_create, host.get(), &options, &run);
    CHECK(run == nullptr);
    return message;
  };
  const char* const misspelt[] = {"sampler.chanes=2", nullptr};
  CHECK(refused({.json = "{\"beta\": 1,\n oops"}) == Contains("line 2"));
  CHECK(refused({.json = ""}).size() > 0);
  CHECK(refused({.json = kRunFile, .overrides = misspelt}) == Contains("chains"));
  CHECK(refused({}) == Contains("exactly one"));
  CHECK(refused({.json = kRunFile, .path = "run.json"}) == Contains("exactly one"));
  CHECK(refused({.path = "no-such-file.json"}) == Contains("no-such-file.json"));
  CHECK(refused({.json = kRunFile}, 0) == Contains("sizeof"));
  CHECK(refused({.flags = 64, .json = kRunFile}) == Contains("flags"));
  CHECK(refused({.flags = SCBD_RUN_RESUME, .json = kRunFile}) == Contains("output folder"));
  CHECK(refused({.json = kRunFile, .threads = UINT32_MAX}) == Contains("threads"));
  CHECK(refusal(scbd_host_add_loss, host.get(), sdk::loss_table<Centre>()) == Contains("already"));
  CHECK(refusal(scbd_host_add_plugin_folder, host.get(), "no-such") == Contains("no-such"));
}

TEST_CASE("calls out of order are refused, and a caller's shorter structs are honoured") {
  const sdk::Host host = host_with({"y", {1}});
  scbd_run_options options{.size = offsetof(scbd_run_options, folder), .json = kRunFile};
  options.path = "lies past the size";
  scbd_run* run = nullptr;
  REQUIRE(scbd_run_create(host.get(), &options, &run, nullptr) == SCBD_OK);
  const char* text = nullptr;
  scbd_chain chain{.size = offsetof(scbd_chain, signs)};
  CHECK(refusal(scbd_run_result, run, &text) == Contains("scbd_run_execute first"));
  CHECK(refusal(scbd_run_chain, run, 0, &chain) == Contains("scbd_run_execute first"));

  REQUIRE(scbd_run_execute(run, nullptr) == SCBD_OK);
  CHECK(refusal(scbd_run_execute, run) == Contains("only once"));
  CHECK(refusal(scbd_run_chain, run, 2, &chain) == Contains("no chain 2"));
  CHECK(refusal(scbd_run_chain, run, 0, nullptr) == Contains("`chain`"));
  CHECK(refusal(scbd_run_result, run, nullptr) == Contains("`json`"));
  CHECK(scbd_run_cancel(run, nullptr) == SCBD_OK);
  CHECK(scbd_run_chain(run, 1, &chain, nullptr) == SCBD_OK);
  CHECK(chain.draw_count == 1500);
  CHECK(chain.signs == nullptr);
  scbd_run_destroy(run);
}

TEST_CASE("a message is cut to the caller's buffer") {
  std::string buffer(8, '#');
  scbd_error error{sizeof(error), 4, buffer.data()};
  CHECK(scbd_run_execute(nullptr, &error) == SCBD_BAD_INPUT);
  CHECK(buffer == std::string("`ru\0####", 8));
}

TEST_CASE("a run can be cancelled before it starts and in every stage") {
  const sdk::Host host = host_with({"y", {1}});
  sdk::Run early(host, {.json = kRunFile});
  early.cancel();
  CHECK(status_of([&] { early.execute(); }) == SCBD_CANCELLED);

  for (const std::string stage : {"locate", "screen", "audit", "warmup", "sampling"}) {
    CAPTURE(stage);
    sdk::Run* self = nullptr;
    const auto cancel = [&](const scbd_progress& progress) {
      CHECK_THROWS_WITH((void)self->result(), Contains("still running"));
      if (progress.stage == stage) self->cancel();
    };
    sdk::Run run(host,
                 {.json = kRunFile, .overrides = {"sampler.draws=1000000"}, .progress = cancel});
    self = &run;
    CHECK(status_of([&] { run.execute(); }) == SCBD_CANCELLED);
    CHECK_THROWS_WITH((void)run.result(), Contains("cancelled"));
  }
}

TEST_CASE("callbacks come on the calling thread, and what they throw comes out of execute") {
  const sdk::Host host = host_with({"y", {1}});
  const auto caller = std::this_thread::get_id();
  std::vector<std::string> codes;
  sdk::Run run(host, {.json = kRunFile,
                      .overrides = {"sampler.draws=20"},
                      .threads = 3,
                      .progress = [&](auto&) { CHECK((std::this_thread::get_id() == caller)); },
                      .warning = [&](auto& code, auto&) { codes.push_back(code); }});
  run.execute();
  CHECK_FALSE(codes.empty());
  CHECK(codes.size() == nlohmann::json::parse(run.result())["warnings"].size());

  sdk::Run throwing(host,
                    {.json = kRunFile, .progress = [](auto&) { throw std::domain_error(""); }});
  CHECK_THROWS_AS(throwing.execute(), std::domain_error);
}

TEST_CASE("a table in memory follows the rules of one in a file") {
  const auto create = [](const sdk::Column& column, const char* missing = "\"error\"") {
    const sdk::Run run(host_with(column),
                       {.json = kRunFile, .overrides = {std::string("loss.missing=") + missing}});
    return Centre::last_read;
  };
  CHECK_THROWS_WITH(create({"y", {1, NAN}}), Contains("row 2"));
  CHECK_THROWS_WITH(create({"y", {1, 2, INFINITY}}, "\"drop\""), Contains("row 3"));
  CHECK(create({" Y ", {1, NAN, 3}}, "\"drop\"").values == std::vector<double>{1, 3});

  const sdk::Column text = create({"y", {2, 0, 3}, {"a", "unused", "b", "b"}});
  CHECK(text.levels == std::vector<std::string>{"b", "a"});
  CHECK(text.values == std::vector<double>{0, 1, 0});
  CHECK_THROWS_WITH(create({"y", {0, 1}, {"only"}}), Contains("row 2"));
  CHECK_THROWS_WITH(create({"y", {}}), Contains("no rows"));
  CHECK_THROWS_WITH(sdk::Host().add_table("t", {{"a", {1}}, {"b", {1, 2}}}), Contains("2 rows"));
}

TEST_CASE("a run leaves signal handlers and the locale as they were") {
  const auto process_state = [] {
    std::vector<void (*)(int)> handlers;
    for (int number = 1; number < 32; ++number) {
      struct sigaction action {};
      sigaction(number, nullptr, &action);
      handlers.push_back(action.sa_handler);
    }
    return std::pair(handlers, std::string(std::setlocale(LC_ALL, nullptr)));
  };
  const auto before = process_state();
  bool same = true;
  sdk::Run run(host_with({"y", {1}}),
               {.json = kRunFile, .progress = [&](auto&) { same &= process_state() == before; }});
  run.execute();
  CHECK((same && process_state() == before));
}

}  // namespace
