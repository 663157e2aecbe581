#include <filesystem>

#include "cli/commands.hpp"
#include "cli/launcher.hpp"
#include "cli/signals.hpp"

namespace scbd::cli {

Problem Invocation::load_problem(bool as_release_1_1) const {
  Settings settings = read_run_file(arguments.target, arguments.overrides);
  settings.loss.format.as_release_1_1 = as_release_1_1;
  if (cluster != nullptr) {
    settings.seed = std::stoull(cluster->exchange(std::to_string(settings.seed)).front());
  }
  Problem problem = make_problem(settings, {.plugin_folders = arguments.plugin_folders});
  for (const Warning& warning : problem.warnings) console.warning(warning);
  return problem;
}

Executor Invocation::make_executor() const {
  const size_t share = cluster != nullptr ? share_of_cores(*cluster) : 0;
  return Executor(arguments.threads > 0 ? arguments.threads : share, cluster, &catch_interrupts());
}

std::string Invocation::output_folder(std::string_view suffix) const {
  if (!arguments.out.empty()) return arguments.out;
  const std::filesystem::path path = std::filesystem::path(arguments.target).lexically_normal();
  const std::string folder = path.parent_path().filename();
  // Every project has a run.json, and its folder tells them apart.
  const bool by_folder = path.stem() == "run" && !folder.empty() && folder != "..";
  return "scbd-out/" + (by_folder ? folder : path.stem().string()) + std::string(suffix);
}

}  // namespace scbd::cli
