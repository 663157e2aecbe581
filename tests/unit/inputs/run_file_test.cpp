#include "input/run_file.hpp"

#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>

#include "refusal.hpp"
#include "runtime/schema_check.hpp"
#include "support/paths.hpp"

namespace scbd::test {
namespace {

using Json = nlohmann::json;

const std::string kSmallest = R"({
  "loss": {"name": "some-loss"},
  "beta": 2,
  "prior": {"*": {"family": "flat"}}
})";

Settings parse_settings(const std::string& text, const std::vector<std::string>& assignments = {}) {
  return parse_run_file(text, "/runs", {assignments});
}

std::string patched(const std::string& patch) {
  Json document = Json::parse(kSmallest);
  document.merge_patch(Json::parse(patch));
  return document.dump();
}

bool fits_schema(const std::string& text) {
  static const Json kSchema = Json::parse(run_file_schema());
  return !check_schema(Json::parse(text), kSchema);
}

void check_accepted(const std::string& text) {
  CAPTURE(text);
  CHECK(fits_schema(text));
  const std::string config = config_text(parse_settings(text));
  CHECK(fits_schema(config));
  CHECK(config_text(parse_run_file(config, "/elsewhere")) == config);
}

const std::string kFullest = R"({
  "$schema": "schema.json", "seed": 9007199254740993, "plugins": ["lib/a.so"],
  "loss": {"name": "l", "data": "../d.csv", "missing": "drop", "options": {"h": 0.1},
           "simulator": {"name": "s", "options": {"n": 3}}},
  "beta": {"per_observation": 0.5},
  "prior": {"a": {"family": "gamma", "shape": 2, "scale": 4, "upper": 9}},
  "blocks": {"rule": ["r", "q", "r"], "K": [2, 3], "B": 16, "widen": 2.5, "tent": [true, false],
             "estimator": "cross", "selection": "ordered"},
  "screen": {"q0": 0.1, "tau2_cap": 3, "repeats": 50, "states": [{"a": 1}, {"a": 2}]},
  "audit": {"epsilon": 0.02, "reference": "pooled", "streams": "independent", "repeats": 70,
            "states": {"grid": {"a": {"lower": 1, "upper": 2, "points": 5}}}, "holdout": true,
            "max_evaluations": 12345},
  "sampler": {"method": "uncorrected", "proposal": "independence", "chains": 2, "warmup": 0,
              "draws": 100, "thin": 3, "initial": [{"a": 1}, {"a": 3}], "refresh": 1},
  "checkpoint": {"seconds": 0.5}
})";

TEST_CASE("every key reaches its setting, also by way of config.json") {
  for (const Settings& s :
       {parse_settings(kFullest), parse_settings(config_text(parse_settings(kFullest)))}) {
    CHECK((s.seed == 9007199254740993 && !s.seed_was_drawn && s.folder == "/runs"));
    CHECK(s.plugins == std::vector<std::string>{"/runs/lib/a.so"});
    CHECK((s.loss.missing == Missing::kDrop && s.loss.options == R"({"h":0.1})"));
    CHECK((s.loss.simulator == "s" && s.loss.simulator_options == R"({"n":3})"));
    CHECK((s.beta.value == 0.5 && s.beta.per_observation));
    CHECK((s.prior.at("a").arguments.at("rate") == 0.25 && s.prior.at("a").upper == 9));
    CHECK(s.blocks.rules == std::vector<std::string>{"r", "q"});
    CHECK((s.blocks.block_counts == std::vector<size_t>{2, 3} && s.blocks.block_sizes.at(0) == 16));
    CHECK((s.blocks.widenings.at(0) == 2.5 && s.blocks.tents == std::vector{true, false}));
    CHECK(s.blocks.estimators == std::vector{Estimator::kCross});
    CHECK(s.blocks.selection == SelectionOrder::kOrdered);
    CHECK((s.screen.q0 == 0.1 && s.screen.tau2_cap == 3 && s.screen.repeats == 50));
    CHECK(s.screen.states.list.at(1).at("a") == 2);
    CHECK((s.audit.epsilon == 0.02 && s.audit.reference == ReferenceKind::kPooled));
    CHECK((s.audit.common_streams == false && s.audit.repeats == 70 && s.audit.holdout));
    CHECK((s.audit.states.grid.at("a").points == 5 && s.audit.max_evaluations == 12345));
    CHECK(std::string(s.sampler.method.name) == "uncorrected");
    CHECK(s.sampler.proposal == ProposalKind::kIndependence);
    CHECK((s.sampler.chains == 2 && s.sampler.warmup == 0 && s.sampler.draws == 100));
    CHECK((s.sampler.thin == 3 && s.sampler.initial.at(1).at("a") == 3 && s.sampler.refresh == 1));
    CHECK(s.checkpoint_seconds == 0.5);
  }
  CHECK(Json::parse(config_text(parse_settings(kFullest)))["loss"]["data"] == "/d.csv");
}

TEST_CASE("a seed is drawn when there is none, and --seed replaces any") {
  CHECK(parse_settings(kSmallest).seed_was_drawn);
  CHECK(parse_settings(kSmallest).seed != parse_settings(kSmallest).seed);
  CHECK(parse_run_file(kFullest, "/", {.seed = 7}).seed == 7);
}

TEST_CASE("with rule, K and B fixed, the other choices are the paper's") {
  const BlockSettings fixed =
      parse_settings(patched(R"({"blocks": {"rule": "r", "K": 2, "B": 4}})")).blocks;
  CHECK((fixed.fixed() && fixed.widenings.at(0) == 1 && !fixed.tents.at(0)));
  CHECK(fixed.estimators == std::vector{Estimator::kPointwise});
  CHECK(parse_settings(patched(R"({"blocks": {"rule": "r", "K": 2}})")).blocks.widenings.empty());
}

TEST_CASE("the parser and the schema accept the same files") {
  check_accepted(kFullest);
  for (const char* patch :
       {"{}", R"({"screen": false, "audit": false, "checkpoint": false})",
        R"({"screen": true, "checkpoint": 5, "plugins": "a.so", "beta": 0})",
        R"({"audit": {"states": {"design": "medoids", "count": 9}, "repeats": "auto"}})",
        R"({"screen": {"states": {"design": "quantiles"}}, "audit": {"states": 20}})",
        R"({"sampler": {"target_ess": 100, "initial": {"a": 1}}, "blocks": {"K": "auto"}})",
        R"({"prior": {"a": {"family": "lognormal", "mu": 0, "sigma": 1}}})",
        R"({"prior": {"a": {"family": "t", "nu": 3}, "b": {"family": "cauchy", "lower": 0}}})"}) {
    check_accepted(patched(patch));
  }
  for (const auto& file : std::filesystem::directory_iterator(source_path("examples"))) {
    if (file.path().extension() == ".json") {
      check_accepted(Json::parse(std::ifstream(file.path())).dump());
    }
  }
}

TEST_CASE("the parser and the schema refuse the same files") {
  for (const auto& [patch, part] : std::vector<std::pair<const char*, const char*>>{
           {R"({"sampeler": {}})", "Did you mean \"sampler\""},
           {R"({"blocks": {"k": 3}})", "Did you mean \"K\""},
           {R"({"prior": null})", "\"prior\" is required"},
           {R"({"calibration": {"lags": -1}})", "calibration.lags"},
           {R"({"beta": -1})", "beta: expected a number of at least 0, not -1"},
           {R"({"beta": "5"})", "not \"5\""},
           {R"({"seed": -1})", "seed"},
           {R"({"loss": "l"})", "expected an object"},
           {R"({"loss": {"missing": "dorp"}})", "Did you mean \"drop\""},
           {R"({"blocks": {"B": [4, 2.5]}})", "blocks.B[1]"},
           {R"({"blocks": {"B": []}})", "at least one"},
           {R"({"blocks": {"K": 10001}})", "limit of 10000"},
           {R"({"blocks": {"widen": 0.5}})", "blocks.widen"},
           {R"({"screen": {"q0": 0}})", "above 0"},
           {R"({"audit": {"states": 1}})", "audit.states"},
           {R"({"audit": {"states": [{"a": 1}]}})", "at least 2"},
           {R"({"sampler": {"chains": 0}})", "sampler.chains"},
           {R"({"prior": {"a": {"family": "normall"}}})", "Did you mean \"normal\""},
           {R"({"prior": {"a": {"family": "normal", "mean": 0}}})", "needs \"sd\""},
           {R"({"prior": {"a": {"family": "normal", "mean": 0, "sd": 0}}})", "positive"},
           {R"({"prior": {"a": {"family": "uniform", "lower": 0}}})", "\"upper\""},
           {R"({"prior": {"a": {"family": "log-normal", "mean": 0, "sd": 1}}})", "meanlog"},
           {R"({"prior": {"a": {"family": "exponential", "rate": 1, "scale": 1}}})", "second"},
       }) {
    const std::string text = patched(patch);
    CAPTURE(text);
    CHECK_FALSE(fits_schema(text));
    check_refusal([&] { return parse_settings(text); }, {part});
  }
}

TEST_CASE("keys that contradict each other are refused") {
  const auto refuses = [](const char* patch, const char* part) {
    check_refusal([&] { return parse_settings(patched(patch)); }, {part});
  };
  refuses(R"({"blocks": {"K": [1, 2]}})", "at least 2");
  refuses(R"({"sampler": {"draws": 5, "target_ess": 5}})", "not both");
  refuses(R"({"blocks": {"K": 3}, "sampler": {"refresh": 4}})", "K = 3");
  refuses(R"({"sampler": {"initial": [{"a": 1}, {"a": 2}]}})", "2 states for 4 chains");
  refuses(R"({"prior": {"a": {"family": "uniform", "lower": 2, "upper": 1}}})", "wrong order");
  refuses(R"({"audit": {"states": {"grid": {"a": {"lower": 0, "upper": 1, "points": 1000},
                                            "b": {"lower": 0, "upper": 1, "points": 1000}}}}})",
          "limit");
  CHECK(parse_settings(patched(R"({"blocks": {"K": 1}, "sampler": {"method": "uncorrected"}})"))
            .blocks.block_counts.at(0) == 1);
}

TEST_CASE("a message gives the line, whatever ends the lines") {
  for (const std::string end : {"\n", "\r\n", "\r"}) {
    const auto refuses = [&](std::initializer_list<const char*> lines, const char* part) {
      std::string text = R"({"loss": {"name": "l"}, "beta": 1,)";
      for (const char* line : lines) text += end + line;
      check_refusal([&] { return parse_settings(text); }, {part});
    };
    refuses({R"("prior": {}, "blocks": {"B": [1,)", "0", "]}}"}, "line 3: blocks.B[1]");
    refuses({R"("prior": {"a.b": {"family": "flat",)", "", R"("sd": 1}}})"},
            "line 4: prior.a.b.sd");
    refuses({R"("prior": {},)", R"("beta": 2})"}, "line 3: the key \"beta\" is given twice");
    refuses({R"("prior": {},)", "}"}, "line 3: invalid JSON");
    refuses({"// a remark", "/* never closed"}, "line 3: invalid JSON");
    refuses({R"("seed": 1e999})"}, "1e999");
  }
  check_refusal([] { return parse_settings(std::string(100'000, '[')); },
                {"deeper than the limit"});
  check_refusal([] { return parse_settings(" \n"); }, {"empty"});
  check_refusal([] { return parse_settings("[1]"); }, {"expected an object"});
}

TEST_CASE("--set changes, adds and removes keys") {
  const Settings s =
      parse_settings(kFullest, {"blocks.rule=plain-word", "sampler.target_ess=1e3", "audit=false",
                                "sampler.initial[1].a=5", "screen.repeats=null", "beta=3",
                                R"(prior."x.y"={"family": "flat"})", "loss.options.h=[1, 2]"});
  CHECK(s.blocks.rules == std::vector<std::string>{"plain-word"});
  CHECK((s.sampler.target_ess == 1000 && !s.sampler.draws && !s.audit.enabled));
  CHECK((s.sampler.initial.at(1).at("a") == 5 && !s.screen.repeats && s.prior.contains("x.y")));
  CHECK((s.beta.value == 3 && !s.beta.per_observation && s.loss.options == R"({"h":[1,2]})"));

  const auto refuses = [](const std::string& assignment, const char* part) {
    check_refusal([&] { return parse_settings(kFullest, {assignment}); }, {part});
  };
  refuses("beta", "path.to.key=JSON");
  refuses("beta=0,5", "--set beta=0,5: beta");
  refuses("blocks.B=[1,", "invalid JSON");
  refuses("blocks.K.7=2", "no position");
  refuses("sampler.chain=2", "Did you mean \"chains\"");
}

}  // namespace
}  // namespace scbd::test
