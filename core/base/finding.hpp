// What a check can find. `verdict_of` turns the findings of a run into its verdict.
#pragma once

#include <set>
#include <string>

namespace scbd {

// In rising order. Stored by name.
enum class Severity {
  kNote,      // Worth knowing, and no reason to doubt the figures.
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

// Several checks may see one trouble, which has one remedy. All their warnings are stored, and the
// user is shown the first.
class Troubles {
 public:
  bool is_new(const Warning& warning) { return seen_.insert(of(warning)).second; }

  // "noisy-blocks", "poor-mixing" or "few-calls". Empty for a warning that stands alone.
  static std::string shared_by(const std::string& code);

 private:
  static std::string of(const Warning& warning);

  std::set<std::string> seen_;
};

}  // namespace scbd
