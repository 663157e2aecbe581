#include "store/result_json.hpp"

#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "base/errors.hpp"
#include "examples.hpp"

using namespace scbd;
using Json = nlohmann::json;

TEST_CASE("a result reads back as it was written") {
  const Result result = test::example_run({"g", "a \"b\"\n"}, 50).result;
  const Result read = parse_result(result_text(result), "r");
  CHECK(result_text(read) == result_text(result));
  CHECK(read.seed == UINT64_MAX);
  CHECK(read.loss.data_hash == result.loss.data_hash);
  CHECK(read.posterior[1].quantiles == result.posterior[1].quantiles);
  CHECK(read.selection.value_or(Selection{}).selected == *selected_blocks(result));
}

TEST_CASE("figures stand under their documented keys, and undefined ones are null") {
  const Json json = Json::parse(result_text(test::example_run({"g"}, 50).result));
  CHECK(json["format"] == 1);
  CHECK(json["selected"] == Json::parse(R"({"rule": "lattice", "K": 3, "B": 6, "widen": 2.5,
                                            "tent": true, "estimator": "cross", "M": 18})"));
  CHECK(json["screen"]["candidates"][0]["feasible"] == false);
  CHECK(json["audit"]["reference"] == "pooled");
  CHECK(json["audit"]["candidates"][0]["decision"] == "fail");
  CHECK(json["audit"]["candidates"][0]["tv"].is_null());
  CHECK(json["audit"]["candidates"][1]["tv_mcse"] == 0.0005);
  CHECK(json["posterior"]["g"]["quantiles"].contains("0.025"));
  CHECK(json["chains"][3]["acceptance"] == 0.7);
  CHECK(json["cost"]["locate"]["evaluations"] == 0);
  CHECK(json["cost"]["total"]["simulator_calls"] == 620);
  CHECK(json["cost"]["total"]["seconds"] == 1.75);
}

TEST_CASE("an empty result has every key, and reads back") {
  const std::string text = result_text({});
  CHECK(Json::parse(text)["selected"].is_null());
  CHECK(Json::parse(text)["audit"]["candidates"] == Json::array());
  CHECK(!parse_result(text, "r").selection);
}

TEST_CASE("unknown keys are ignored, and what is no result is refused") {
  const Json json = Json::parse(result_text(test::example_run({"g"}, 50).result));
  const auto with = [&](const char* key, const Json& value) {
    Json changed = json;
    changed[key] = value;
    return changed.dump();
  };
  CHECK(parse_result(with("later", {1, 2}), "r").finished);
  CHECK_THROWS_WITH(parse_result(with("format", 2), "r"), doctest::Contains("newer scbd"));
  for (const std::string& text : {with("chains", "x"), with("seed", -1), with("parameters", {"k"}),
                                  std::string("[]"), std::string("{"), std::string(100'000, '[')}) {
    CHECK_THROWS_AS(parse_result(text, "r"), BadInput);
  }
}
