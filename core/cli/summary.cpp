// summary and report.
#include "cli/commands.hpp"
#include "report/page.hpp"
#include "report/text.hpp"
#include "store/run_folder.hpp"

namespace scbd::cli {

void summary_command(const Invocation& invocation) {
  const Result result = RunFolder(invocation.arguments.target).read_summary();
  for (const Warning& warning : result.warnings) invocation.console.warning(warning);
  invocation.console.print(summary_text(result));
}

void report_command(const Invocation& invocation) {
  const RunFolder folder(invocation.arguments.target);
  const SavedRun run = folder.read_run();
  folder.write_report(report_page(run.result, run.draws));
  invocation.console.print(folder.file(RunFolder::kReport) + "\n");
}

}  // namespace scbd::cli
