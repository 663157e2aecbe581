#pragma once

#include <atomic>

namespace scbd::cli {

// Makes SIGINT and SIGTERM end the process with status 130, while there is nothing to save.
void exit_on_interrupts();

// Makes SIGINT, SIGTERM and SIGHUP set the returned flag, so that a run can save and stop. Another
// SIGINT a second or more later ends the process at once.
const std::atomic<bool>& catch_interrupts();

bool interrupted();

}  // namespace scbd::cli
