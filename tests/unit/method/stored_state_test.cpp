#include <doctest/doctest.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "problems.hpp"
#include "store/run_state.hpp"

namespace scbd::test {
namespace {

struct StoredState {
  StoredState() {
    RunState given{.stage = "audit"};
    given.method.attempt = 2;
    given.method.tuning = Tuning{{"edge", {-HUGE_VAL, std::nan(""), 0.1}}};
    given.costs["audit"].counts.simulator_calls = 5;
    sections = encode_run(given, {{UINT64_MAX, {{1.5}, {.evaluations = 3, .simulator_calls = 7}}}});
  }

  void edit(const char* section, auto change) {
    auto root = nlohmann::ordered_json::from_cbor(sections.at(section));
    change(root);
    sections.at(section).clear();
    nlohmann::ordered_json::to_cbor(root, sections.at(section));
  }
  void decode() { decode_run(sections, hard_problem("{}"), state, journal); }

  CheckpointSections sections;
  RunState state;
  Journal journal;
};

}  // namespace

TEST_CASE_FIXTURE(StoredState, "a run's state and journal come back whole") {
  decode();
  const Vector& edge = state.method.tuning->at("edge");
  CHECK((edge[0] == -HUGE_VAL && std::isnan(edge[1]) && edge[2] == 0.1));
  CHECK(journal.at(UINT64_MAX).values == Vector{1.5});
  CHECK(state.costs["audit"].counts.simulator_calls == 5);
}

TEST_CASE_FIXTURE(StoredState, "an absent field keeps its default, and an unknown one is ignored") {
  edit("results", [](auto& root) {
    root["method"].erase("attempt");
    root["method"]["later"] = 1;
  });
  decode();
  CHECK(state.method.attempt == 0);
  CHECK(state.method.tuning.has_value());
}

TEST_CASE_FIXTURE(StoredState, "another release's progress is dropped, but its calls are counted") {
  edit("progress", [](auto& root) { root["release"] = "0.9"; });
  decode();
  CHECK(journal.empty());
  CHECK(state.method.attempt == 2);
  CHECK(state.costs["audit"].counts.simulator_calls == 12);
}

TEST_CASE_FIXTURE(StoredState, "a field of the wrong type is bad input") {
  edit("results", [](auto& root) { root["method"]["tuning"]["edge"] = "text"; });
  CHECK_THROWS_AS(decode(), BadInput);
}

}  // namespace scbd::test
