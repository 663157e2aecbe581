#include "problem/problem.hpp"

#include "input/run_file.hpp"
#include "probe.hpp"
#include "refusal.hpp"
#include "support/bundled.hpp"

namespace scbd::test {
namespace {

using Assignments = std::vector<std::string>;

Problem problem_with(const Assignments& assignments,
                     const Environment& environment = {with_probe()}) {
  const char* text = R"({"loss": {"name": "probe"},
                         "beta": 2,
                         "prior": {"*": {"family": "flat"}},
                         "blocks": {"rule": "sobol"}})";
  return make_problem(parse_run_file(text, "/runs", {assignments}), environment);
}

TEST_CASE("settings that do not suit the loss or the rules are refused") {
  const auto refuses = [](const Assignments& assignments,
                          std::initializer_list<const char*> parts) {
    check_refusal([&] { return problem_with(assignments); }, parts);
  };
  refuses({"blocks.rule=sobel"}, {"Did you mean \"sobol\""});
  refuses({"blocks.B=[64, 100]"}, {"blocks.B", "B = 100", "128"});
  refuses({"loss.options.inputs=5000"}, {"line 4", "5000 random inputs"});
  refuses({"loss.options.inputs=100", "blocks.B=4194304"}, {"limit"});
  refuses({"blocks.estimator=cross"}, {"scbd.cross/1"});
  refuses({"blocks.widen=2"}, {"normal inputs"});
  refuses({"audit.reference=exact"}, {"scbd.reference/1"});
  refuses({"sampler.method=zigzag"}, {"scbd.gradient/1"});
  refuses({"sampler.method=abc"}, {"scbd.discrepancy/1"});
  refuses({"beta.per_observation=1"}, {"no number of observations"});
  refuses({"beta=0"}, {"\"a\" is improper"});
  refuses({R"(prior.*={"family": "fixed", "value": 1})"}, {"line 3", "nothing to infer"});
  refuses({R"(sampler.initial={"a": 0, "b": 1})"}, {"b = 1 lies on a bound"});
  refuses({R"(screen.states=[{"a": 0, "b": 0}, {"a": 0}])"}, {"screen.states[1]", "\"b\""});
  refuses({R"(audit.states.grid.a={"lower": 0, "upper": 1, "points": 3})"}, {"\"b\" has no value"});
  refuses({"audit.states=1000", "audit.repeats=1000000"}, {"limit"});
  refuses({"sampler.draws=20000000"}, {"sampler.draws", "limit"});
  refuses({"loss.data=none.csv"}, {"/runs/none.csv", "No such file"});
  refuses({"plugins=none.so"}, {"/runs/none.so"});
}

TEST_CASE("candidates need only suit one another somewhere") {
  CHECK(problem_with({R"(blocks.rule=["sobol", "mc"])", "blocks.B=[64, 100]"}).beta == 2);
  // Cross pairs halve the dimension, which brings it within the rule's tables.
  CHECK(problem_with({"loss.options.inputs=5000", "loss.options.mode=crossed"}).beta == 2);
  CHECK(problem_with({"sampler.chains=1000"}).settings.sampler.max_draws == 50'000);
}

TEST_CASE("dropped rows are reported, and do not count towards beta") {
  const Environment environment{.tables = {{"y", table_of({{"y", {0.1, NAN, 0.5, 0.7}}})}}};
  const Assignments assignments{"loss.name=crps-power", "loss.data=y", "loss.missing=drop",
                                "beta.per_observation=10"};
  const Problem problem = problem_with(assignments, environment);
  CHECK(problem.beta == 30);
  CHECK(problem.warnings.at(0).code == "dropped-rows");
  const Settings again = parse_run_file(config_text(problem.settings), "/elsewhere");
  CHECK(make_problem(again, environment).loss.record().data_hash ==
        problem.loss.record().data_hash);
}

TEST_CASE("data that the loss never reads earn a warning") {
  const Environment environment{with_probe(), {}, {{"", table_of({{"y", {1}}})}}};
  CHECK(problem_with({}, environment).warnings.at(0).code == "data-unused");
}

}  // namespace
}  // namespace scbd::test
