// What a run depends on, so that a checkpoint never continues another run.
#pragma once

#include <map>
#include <string>

#include "problem/problem.hpp"

namespace scbd {

struct RunIdentity {
  using Hashes = std::map<std::string, std::string>;

  std::string config;  // The settings, without paths: a project may move.
  uint64_t seed = 0;
  std::string data;          // A hash of the cells that the loss read.
  Hashes plugins;            // Of each library that is not bundled, by the plugin's name.
  Hashes bundled;            // These count only within one installation, so that upgrades resume.
  std::string installation;  // Of the program.
  Hashes scripts;            // Of each file that the simulator's options name.

  bool as_release_1_1 = true;  // How the table is read; see TableFormat. Those releases lack it.

  // How far the run had come.
  std::string stage;
  uint64_t draws = 0;  // In the longest chain.

  // Equal for runs of which one extends the other.
  [[nodiscard]] std::string fingerprint() const;
  [[nodiscard]] std::string text() const;
};

RunIdentity identify(const Problem& problem);

// Throws BadInput.
RunIdentity parse_identity(const std::string& text);

// Which a run may do until it has draws.
bool choice_of_blocks_changed(const RunIdentity& earlier, const RunIdentity& now);

// What keeps `problem` from going on where `earlier` stopped, or nothing.
std::string changes_since(const RunIdentity& earlier, const RunIdentity& now,
                          const Problem& problem);

}  // namespace scbd
