// simulate, recover and compare.
#include "report/after_fit.hpp"

#include <filesystem>

#include "base/format.hpp"
#include "base/names.hpp"
#include "cli/commands.hpp"
#include "cli/signals.hpp"
#include "input/text_file.hpp"
#include "pipeline/recover.hpp"
#include "pipeline/simulate.hpp"
#include "store/files.hpp"
#include "store/run_folder.hpp"
#include "store/table_csv.hpp"

namespace scbd::cli {

void simulate_command(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  Settings settings = read_run_file(arguments.target, arguments.overrides);
  if (!arguments.at.empty()) settings.simulate.at = std::filesystem::absolute(arguments.at);
  const std::filesystem::path path =
      arguments.out.empty() ? "simulations-" + std::to_string(settings.simulate.shard) + ".csv"
                            : arguments.out;
  if (std::filesystem::is_directory(path)) {
    throw BadInput("\"" + path.string() + "\" is a folder; give --out the name of a file.");
  }
  if (const std::string type = folded(path.extension().string());
      type == ".xlsx" || type == ".gz") {
    throw BadInput(
        "the simulations are written as plain CSV; give --out a name that ends in .csv.");
  }
  std::error_code ignored;  // Opening the file reports it.
  for (const std::string& input :
       {arguments.target, resolve_path(settings.folder, settings.loss.data)}) {
    if (!std::filesystem::equivalent(path, input, ignored)) continue;
    throw BadInput("\"" + path.string() +
                   "\" is the run's own input; choose another file with --out.");
  }
  if (std::filesystem::exists(path) && !arguments.force) {
    throw BadInput("\"" + path.string() +
                   "\" exists. Replace it with --force, or choose another file with --out.");
  }
  const SimulationJob job =
      make_simulation_job(settings, {.plugin_folders = arguments.plugin_folders});
  std::filesystem::create_directories(path.parent_path(), ignored);
  AtomicFile file(path, Flush::kYes);
  Executor executor = invocation.make_executor();
  RowTable table;
  const auto save = [&] {
    file.write(table_csv(table));
    file.commit();
    return count_of(table.row_count(), "row") + " in " + path.string();
  };
  try {
    simulate_into(table, job, executor, invocation.console);
  } catch (const Error& error) {
    if (table.row_count() == 0 || std::filesystem::exists(path)) throw;
    throw Error(error.status(), std::string(error.what()) + "\nIt left the first " + save() + ".");
  }
  invocation.console.print("There are " + save() + ".\n");
}

void recover_command(const Invocation& invocation) {
  exit_on_interrupts();
  const FolderOptions options{.path = invocation.output_folder("-recovery"),
                              .resume = invocation.arguments.resume,
                              .force = invocation.arguments.force,
                              .cluster = invocation.cluster};
  const Problem problem = invocation.load_problem();
  Executor executor = invocation.make_executor();
  invocation.console.print(recovery_text(recover(problem, options, executor, invocation.console)) +
                           "\nResults are in " + options.path +
                           "; open recovery.html there for the plots.\n");
}

void compare_command(const Invocation& invocation) {
  std::vector<std::pair<std::string, Result>> fits;
  for (const std::string& path : invocation.arguments.folders) {
    fits.emplace_back(path, RunFolder(path).read_result());
  }
  const ModelRanking comparison = compare_results(fits);
  invocation.console.print(invocation.arguments.json ? comparison_json(comparison)
                                                     : comparison_text(comparison));
}

}  // namespace scbd::cli
