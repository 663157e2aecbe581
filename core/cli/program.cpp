#include "cli/program.hpp"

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

// Under an MPI launcher, the ranks share a costly command. Any other is run by each process alone,
// which then waits for no peer.
enum Ranks { kAlone, kAllRanks };

struct Command {
  std::string_view words;
  void (*function)(const Invocation&);
  Ranks ranks = kAlone;
};

constexpr std::array kCommands{
    Command{"run", run_command, kAllRanks},
    Command{"screen", screen_command, kAllRanks},
    Command{"audit", audit_command, kAllRanks},
    Command{"summary", summary_command},
    Command{"report", report_command},
    Command{"plugin check", plugin_check_command},
    Command{"plugin new", plugin_new_command},
    Command{"plugin list", plugin_list_command},
    Command{"plugin info", plugin_info_command},
    Command{"init", init_command},
    Command{"schema", schema_command},
    Command{"eval", eval_command, kAllRanks},
    Command{"study", study_command, kAllRanks},
    Command{"simulate", simulate_command},
    Command{"recover", recover_command, kAllRanks},
    Command{"compare", compare_command},
};

Console::Voice voice(const Job* job, bool quiet) {
  if (job != nullptr && job->rank() > 0) return Console::Voice::kSilent;
  return quiet ? Console::Voice::kNoProgress : Console::Voice::kFull;
}

// Leaves the job that it joins in `job`, since every rank must end through it.
void dispatch(const Arguments& arguments, std::unique_ptr<Job>& job) {
  if (!arguments.reply.empty()) return Console(Console::Voice::kFull).print(arguments.reply);
  const auto* command = std::ranges::find(kCommands, arguments.command, &Command::words);
  if (command == kCommands.end()) {
    throw RunFailed("this build has no command \"" + arguments.command + "\".");
  }
  if (command->ranks == kAllRanks) job = join_job();
  Console console(voice(job.get(), arguments.quiet));
  for (const std::string& flag : arguments.ignored) {
    console.warning({"ignored-flag", flag + " has no effect on \"" + arguments.command + "\"."});
  }
  command->function({arguments, console, job.get()});
}

// Inside a handler: how the exception ends the process.
Outcome failure() {
  try {
    throw;
  } catch (const FolderInUse& error) {
    return {static_cast<int>(error.status()), explain_folder_in_use(error)};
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

}  // namespace

int run_program(int count, const char* const* words) {
  std::unique_ptr<Job> job;
  Outcome outcome;
  try {
    dispatch(parse_arguments(count, words), job);
  } catch (const std::exception&) {
    outcome = failure();
  }
  if (job) outcome = job->finish(outcome);
  if (!outcome.message.empty()) Console(voice(job.get(), false)).error(outcome.message);
  return outcome.status;
}

}  // namespace scbd::cli
