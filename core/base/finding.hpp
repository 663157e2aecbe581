// What a check can find. `verdict_of` turns the findings of a run into its verdict.
#pragma once

#include <string>

namespace scbd {

// In rising order. Stored by name.
enum class Severity {
  kCare,      // The figures may be used, with care.
  kUnsound,   // The figures must not be relied on.
  kNoResult,  // The run ended without figures.
};

struct Finding {
  Severity severity = Severity::kCare;
  // Ends the verdict's first sentence, as in "Do not rely on this result: <gist>." When it is
  // empty, the verdict points to the warning.
  std::string gist;
};

// A finding with its explanation for the user. The manual lists every code.
struct Warning {
  std::string code;     // Stable, for programs.
  std::string message;  // What happened and what to do.
  Finding finding = {};
};

}  // namespace scbd
