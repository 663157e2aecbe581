// A result in plain words.
#pragma once

#include <string>
#include <vector>

#include "base/errors.hpp"
#include "diagnostics/result.hpp"
#include "input/method_info.hpp"

namespace scbd {

struct Verdict {
  enum class Trust { kSound, kCare, kUnsound, kPending };

  Trust trust = Trust::kPending;
  std::string headline;              // Whether to trust the result.
  std::vector<std::string> details;  // What was chosen, its error, and what no check could see.

  [[nodiscard]] std::string text() const;
};

// The warning that says why a run ended without a result.
Warning ending_warning(Status status, const std::string& message, const std::string& stage);

// All that counts against a result: its warnings, and what its figures show. Among findings of one
// severity, the more telling comes first.
std::vector<Finding> findings_of(const Result& result);

// The most severe finding decides. With none, a finished run is sound.
Verdict verdict_of(const Result& result);

// A method that this release does not know gets the defaults, which claim nothing.
MethodInfo method_of(const Result& result);

}  // namespace scbd
