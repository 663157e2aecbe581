// run, screen and audit.
#include "base/errors.hpp"
#include "cli/commands.hpp"
#include "cli/signals.hpp"
#include "pipeline/folder_run.hpp"
#include "report/text.hpp"

namespace scbd::cli {
namespace {

void run_until(LastStage last_stage, const Invocation& invocation) {
  exit_on_interrupts();
  const FolderOptions options{.path = invocation.output_folder(),
                              .resume = invocation.arguments.resume,
                              .force = invocation.arguments.force,
                              .last_stage = last_stage,
                              .cluster = invocation.cluster};
  const Problem problem = invocation.load_problem(resumes_release_1_1(options));
  Executor executor = invocation.make_executor();
  try {
    const Result result = run_in_folder(problem, options, executor, invocation.console).result;
    for (const Warning& warning : result.warnings) invocation.console.warning(warning);
    invocation.console.print(summary_text(result) + "\nResults are in " + options.path +
                             "; open report.html there for the plots.\n");
  } catch (const Error& error) {
    if (error.status() != Status::kCancelled || !problem.settings.checkpoint_seconds) throw;
    throw Error(Status::kCancelled, "interrupted. To go on, repeat the command with --resume.");
  }
}

}  // namespace

void run_command(const Invocation& invocation) { run_until(LastStage::kSampling, invocation); }

void screen_command(const Invocation& invocation) { run_until(LastStage::kScreen, invocation); }

void audit_command(const Invocation& invocation) { run_until(LastStage::kAudit, invocation); }

}  // namespace scbd::cli
