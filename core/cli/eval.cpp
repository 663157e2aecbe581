#include "pipeline/eval.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "base/bad_setting.hpp"
#include "base/names.hpp"
#include "cli/commands.hpp"
#include "input/table/numbers.hpp"

namespace scbd::cli {
namespace {

using Json = nlohmann::ordered_json;

constexpr size_t kDefaultRepeats = 1000;

std::string without_spaces(const std::string& text) {
  const size_t first = text.find_first_not_of(' ');
  return first == std::string::npos ? ""
                                    : text.substr(first, text.find_last_not_of(' ') - first + 1);
}

NamedState parse_theta(const std::string& text, const std::vector<std::string>& names) {
  NamedState state;
  std::istringstream parts(text);
  for (std::string part; std::getline(parts, part, ',');) {
    const size_t equals = part.rfind('=');  // The name of a dummy column may hold one too.
    const std::string number = without_spaces(part.substr(equals + 1));
    const auto value =
        table::is_number(table::classify(number)) ? table::to_number(number) : std::nullopt;
    if (equals == std::string::npos || !value) {
      throw BadSetting("--theta", fmt::format("expected NAME=NUMBER, with a decimal point and "
                                              "commas between parameters, not \"{}\"",
                                              excerpt(part)));
    }
    const std::string name = without_spaces(part.substr(0, equals));
    if (std::ranges::find(names, name) == names.end()) {
      throw BadSetting("--theta", fmt::format("unknown parameter \"{}\".{}", excerpt(name),
                                              suggestion(name, names)));
    }
    if (!state.emplace(name, *value).second) {
      throw BadSetting("--theta", fmt::format("\"{}\" is given twice", name));
    }
  }
  return state;
}

}  // namespace

void eval_command(const Invocation& invocation) {
  const size_t repeats = invocation.arguments.repeats.value_or(kDefaultRepeats);
  const Problem problem = invocation.load_problem();
  if (problem.beta_source == BetaSource::kData) {
    invocation.console.note("The figures that depend on beta are at a first guess of it.");
  }
  NamedState state = parse_theta(invocation.arguments.theta, problem.loss.info().names);
  Executor executor = invocation.make_executor();
  const Evaluation found = evaluate_state(problem, state, repeats, executor);

  state.insert(problem.space.fixed().begin(), problem.space.fixed().end());
  const BlockDesign& blocks = found.candidate.blocks;
  const auto figure = [&](double value) { return found.impossible ? Json() : Json(value); };
  const Json reply = {{"theta", state},
                      {"impossible", found.impossible},
                      {"reference", found.reference ? Json(*found.reference) : Json()},
                      {"mean", figure(found.mean)},
                      {"standard_error", figure(found.standard_error)},
                      {"tau2", figure(found.signs.tau2)},
                      {"negative_frequency", figure(found.signs.negative_frequency)},
                      {"weighted_sign", figure(found.signs.weighted_sign)},
                      {"blocks",
                       {{"rule", blocks.rule},
                        {"K", found.candidate.block_count},
                        {"B", blocks.size},
                        {"widen", blocks.widen},
                        {"tent", blocks.tent},
                        {"estimator", estimator_name(blocks.estimator)}}},
                      {"repeats", repeats},
                      {"beta", problem.beta},
                      {"seed", problem.settings.seed}};
  invocation.console.print(reply.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");
}

}  // namespace scbd::cli
