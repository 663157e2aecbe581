#include <algorithm>
#include <array>
#include <exception>
#include <memory>
#include <new>

#include "base/errors.hpp"
#include "cli/commands.hpp"
#include "cli/launcher.hpp"
#include "cli/signals.hpp"

namespace scbd::cli {
namespace {

// Who runs a command under MPI.
enum Ranks { kAllRanks, kFirstRank };

struct Command {
  std::string_view words;
  void (*function)(const Invocation&);
  Ranks ranks = kFirstRank;
};

constexpr std::array kCommands{
    Command{"run", run_command, kAllRanks},      Command{"screen", screen_command, kAllRanks},
    Command{"audit", audit_command, kAllRanks},  Command{"summary", summary_command},
    Command{"report", report_command},           Command{"plugin check", plugin_check_command},
    Command{"plugin new", plugin_new_command},   Command{"plugin list", plugin_list_command},
    Command{"plugin info", plugin_info_command}, Command{"init", init_command},
    Command{"schema", schema_command},           Command{"eval", eval_command, kAllRanks},
    Command{"study", study_command, kAllRanks},
};

Console::Voice voice(const Job* job, bool quiet) {
  if (job != nullptr && job->rank() > 0) return Console::Voice::kSilent;
  return quiet ? Console::Voice::kNoProgress : Console::Voice::kFull;
}

void dispatch(const Arguments& arguments, Job* job) {
  Console console(voice(job, arguments.quiet));
  if (!arguments.reply.empty()) return console.print(arguments.reply);
  for (const std::string& flag : arguments.ignored) {
    console.warning({"ignored-flag", flag + " has no effect on \"" + arguments.command + "\"."});
  }
  const auto* command = std::ranges::find(kCommands, arguments.command, &Command::words);
  if (command == kCommands.end()) {
    throw RunFailed("this build has no command \"" + arguments.command + "\".");
  }
  if (command->ranks == kAllRanks) {
    command->function({arguments, console, job});
  } else if (job == nullptr || job->rank() == 0) {
    command->function({arguments, console});
  }
}

// Inside a handler: how the exception ends the process.
Outcome failure() {
  try {
    throw;
  } catch (const Error& error) {
    // Ctrl-C reaches a simulator's processes too, and their death is then no fault.
    if (interrupted() && error.status() == Status::kFailed) {
      return {static_cast<int>(Status::kCancelled), std::string("interrupted; ") + error.what()};
    }
    return {static_cast<int>(error.status()), error.what()};
  } catch (const std::bad_alloc&) {
    return {static_cast<int>(Status::kFailed), "out of memory"};
  } catch (const std::exception& error) {
    return {static_cast<int>(Status::kFailed), error.what()};
  }
}

int run_program(int count, const char* const* words) {
  std::unique_ptr<Job> job;
  Outcome outcome;
  try {
    job = join_job();
    dispatch(parse_arguments(count, words), job.get());
  } catch (const std::exception&) {
    outcome = failure();
  }
  if (job) outcome = job->finish(outcome);
  if (!outcome.message.empty()) Console(voice(job.get(), false)).error(outcome.message);
  return outcome.status;
}

}  // namespace
}  // namespace scbd::cli

int main(int count, char** words) { return scbd::cli::run_program(count, words); }
