#include "studies/study.hpp"

#include <optional>

#include "cli/commands.hpp"
#include "cli/signals.hpp"
#include "studies/study_folder.hpp"

namespace scbd::cli {

void study_command(const Invocation& invocation) {
  exit_on_interrupts();
  const std::string& name = invocation.arguments.study;
  const Problem problem = invocation.load_problem();
  Executor executor = invocation.make_executor();
  const std::string path = invocation.output_folder("-" + name);
  std::optional<StudyFolder> folder;
  if (invocation.leads()) folder.emplace(path, invocation.arguments.force);

  const StudyReport report = run_study(name, problem, executor, invocation.console);
  if (folder) folder->write(report, problem.settings);
  invocation.console.print(study_text(report) + "\nThe tables and plots are in " + path + ".\n");
}

}  // namespace scbd::cli
