// The commands. To add one, declare it here and list it in main.cpp.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "base/executor.hpp"
#include "cli/arguments.hpp"
#include "cli/console.hpp"
#include "problem/problem.hpp"

namespace scbd::cli {

// What a command works with.
struct Invocation {
  const Arguments& arguments;
  Console& console;            // Shows progress and warnings, and prints results.
  Cluster* cluster = nullptr;  // Null unless an MPI launcher started several ranks.

  // The run file with the flags applied. All ranks get one seed; the warnings are shown.
  [[nodiscard]] Problem load_problem(bool as_release_1_1 = false) const;

  // From here on, SIGINT and SIGTERM cancel its tasks instead of ending the process.
  [[nodiscard]] Executor make_executor() const;

  // --out, or scbd-out/<run file's name><suffix>.
  [[nodiscard]] std::string output_folder(std::string_view suffix = "") const;

  // Only this process writes files.
  [[nodiscard]] bool leads() const { return cluster == nullptr || cluster->rank() == 0; }
};

// A command returns when it is done. Otherwise it throws an Error, which gives the exit status.
void run_command(const Invocation& invocation);
void screen_command(const Invocation& invocation);
void audit_command(const Invocation& invocation);

void simulate_command(const Invocation& invocation);
void recover_command(const Invocation& invocation);
void compare_command(const Invocation& invocation);

void study_command(const Invocation& invocation);

void summary_command(const Invocation& invocation);
void report_command(const Invocation& invocation);

void eval_command(const Invocation& invocation);
void init_command(const Invocation& invocation);
void schema_command(const Invocation& invocation);

void plugin_list_command(const Invocation& invocation);
void plugin_info_command(const Invocation& invocation);
void plugin_check_command(const Invocation& invocation);
void plugin_new_command(const Invocation& invocation);

}  // namespace scbd::cli
