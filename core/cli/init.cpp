// The commands `init` and `schema`.
#include <fmt/format.h>

#include <cmath>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "base/errors.hpp"
#include "base/version.hpp"
#include "cli/starter.hpp"

namespace scbd::cli {
namespace {

using Json = nlohmann::ordered_json;

std::string quoted_text(const std::string& text) {
  return Json(text).dump(-1, ' ', false, Json::error_handler_t::replace);
}

// Proper, because a bounded loss under a flat prior has no posterior.
std::string starting_prior(double lower, double upper) {
  if (std::isfinite(lower) && std::isfinite(upper)) {
    return fmt::format(R"({{"family": "uniform", "lower": {}, "upper": {}}})", lower, upper);
  }
  const bool below = std::isfinite(lower);
  const std::string bound =
      below || std::isfinite(upper)
          ? fmt::format(R"(, "{}": {})", below ? "lower" : "upper", below ? lower : upper)
          : "";
  return fmt::format(R"({{"family": "normal", "mean": {}, "sd": 3{}}})",
                     std::clamp(0.0, lower, upper), bound);
}

std::string prior_lines(const Starter& starter) {
  if (!starter.loss) return "    \"*\": " + starting_prior(-INFINITY, INFINITY);
  const ModelInfo& info = starter.loss->info();
  std::string lines;
  for (size_t j = 0; j < info.names.size(); ++j) {
    lines += fmt::format("{}    {}: {}", j == 0 ? "" : ",\n", quoted_text(info.names[j]),
                         starting_prior(info.lower[j], info.upper[j]));
  }
  return lines;
}

std::string loss_lines(const Starter& starter) {
  const LossRequest& request = starter.request;
  std::string lines = "    \"name\": " + quoted_text(request.name);
  if (starter.needs_data) lines += ",\n    \"data\": \"data.csv\"";
  if (!request.simulator.empty()) {
    lines += fmt::format(",\n    \"simulator\": {{\"name\": {}}}", quoted_text(request.simulator));
  }
  return lines + ",\n    \"options\": " + request.options;
}

// So that the file runs without the flags that found the plugin.
std::string plugins_line(const Origin& origin) {
  if (origin.bundled()) return "";
  return fmt::format("  \"plugins\": [{}],\n", quoted_text(origin.path));
}

std::string beta_line(const Starter& starter) {
  // A loss that no stand-in table suits is taken to score its rows; a run says so if it does not.
  if (!starter.loss) return starter.needs_data ? "" : "  \"beta\": 100,\n";
  const Loss& loss = *starter.loss;
  if (loss.own_beta() || loss.offers(Extension::kFeatures) || loss.offers(Extension::kScores)) {
    return "";
  }
  const bool has_count = loss.info().observation_count > 0;
  return fmt::format("  \"beta\": {},\n", has_count ? R"({"per_observation": 1})" : "100");
}

}  // namespace

void init_command(const Invocation& invocation) {
  const Registry registry = searched_plugins(invocation);
  const std::string& given = invocation.arguments.target;
  const std::string name = given.empty() ? default_loss() : given;
  const Starter starter = find_starter(registry, name);
  const std::string beta = beta_line(starter);
  invocation.console.print(fmt::format(
      "{{\n  \"seed\": 1,\n{}  \"loss\": {{\n{}\n  }},\n{}  \"prior\": {{\n{}\n  }}\n}}\n",
      plugins_line(registry.loss(name).origin), loss_lines(starter), beta, prior_lines(starter)));
  invocation.console.note(fmt::format(
      "{}{} priors are placeholders: choose your own. \"scbd plugin info {}\" lists the options.",
      starter.needs_data ? "Set loss.data to the path of your table. " : "",
      !beta.empty() ? "Beta and the"
                    : (starter.request.simulator.empty() ? "The" : "The simulator and the"),
      name));
  if (starter.loss && !starter.loss->own_beta() && !starter.request.simulator.empty()) {
    invocation.console.note(
        R"(For most simulators, "scbd init" with no name starts a sharper loss.)");
  }
}

void schema_command(const Invocation& invocation) { invocation.console.print(run_file_schema()); }

}  // namespace scbd::cli
