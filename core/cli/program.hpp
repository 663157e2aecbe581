#pragma once

namespace scbd::cli {

// Runs one command line, and returns the exit status.
int run_program(int count, const char* const* words);

}  // namespace scbd::cli
