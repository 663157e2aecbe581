#include <fmt/format.h>

#include "base/errors.hpp"
#include "check/library_check.hpp"
#include "cli/commands.hpp"

namespace scbd::cli {
namespace {

std::string outcome_text(const check::Outcome& outcome) {
  constexpr const char* kLabels[] = {"ok", "skipped", "FAULT", "NOT RUN"};
  std::string text =
      fmt::format("  {:<8} {}", kLabels[static_cast<int>(outcome.verdict)], outcome.check);
  if (!outcome.detail.empty()) text += ": " + outcome.detail;
  if (!outcome.fix.empty()) text += fmt::format("\n  {:<8} Fix: {}", "", outcome.fix);
  return text + "\n";
}

}  // namespace

void plugin_check_command(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  check::Request request{.library = arguments.target, .plugin_folders = arguments.plugin_folders};
  if (arguments.timeout) request.timeout = std::chrono::seconds(*arguments.timeout);
  if (!arguments.run_file.empty()) {
    request.run = read_run_file(arguments.run_file, arguments.overrides);
  } else if (!arguments.overrides.assignments.empty()) {
    throw BadInput("--set changes a run file: give one with --run.");
  }

  std::string heading;
  size_t faults = 0;
  size_t not_run = 0;
  check::check_library(request, [&](const std::string& subject, const check::Outcome& outcome) {
    if (subject != heading) invocation.console.print(subject + "\n");
    heading = subject;
    invocation.console.print(outcome_text(outcome));
    faults += outcome.verdict == check::Verdict::kFault ? 1 : 0;
    not_run += outcome.verdict == check::Verdict::kNeedsRunFile ? 1 : 0;
  });
  if (faults > 0) {
    throw RunFailed(
        fmt::format("{} has {} fault{}.", request.library, faults, faults > 1 ? "s" : ""));
  }
  if (not_run > 0) throw BadInput(request.library + " could not be checked in full.");
  invocation.console.print(request.library + " passed.\n");
}

}  // namespace scbd::cli
