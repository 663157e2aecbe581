// The command line, typed.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "input/run_file.hpp"

namespace scbd::cli {

struct Arguments {
  std::string command;  // Its words: "run", "plugin check".
  std::string target;   // What it acts on: a run file, a folder, a name or a library.

  std::string study;  // The kind of study.
  std::string theta;  // As typed: "g=0.1,k=0.05".
  std::optional<size_t> repeats;
  std::string language = "c";     // Of `plugin new`: c or cpp.
  std::string kind = "loss";      // Of `plugin new`: loss, rule or simulator.
  std::optional<size_t> timeout;  // Of `plugin check`, in seconds.
  std::string run_file;           // Of `plugin check`; may be empty.

  std::string at;                    // Of `simulate`: a table of thetas.
  std::vector<std::string> folders;  // Of `compare`.
  bool json = false;

  std::string out;     // Empty when it was not given.
  size_t threads = 0;  // 0 when it was not given.
  Overrides overrides;
  std::vector<std::string> plugin_folders;
  bool resume = false;
  bool force = false;
  bool quiet = false;

  std::vector<std::string> ignored;  // Flags that were given but mean nothing to this command.
  std::string reply;                 // To --help or --version: print it, and do nothing else.
};

// Throws BadInput.
Arguments parse_arguments(int count, const char* const* words);

}  // namespace scbd::cli
