// A result in plain words.
#pragma once

#include <string>
#include <vector>

#include "diagnostics/result.hpp"

namespace scbd {

// The codes of the warnings that say why a run ended without a result.
inline constexpr const char* kNoConfigurationCode = "no-configuration";
inline constexpr const char* kRunFailedCode = "run-failed";

struct Verdict {
  enum class Trust { kSound, kCare, kUnsound, kPending };

  Trust trust = Trust::kPending;
  std::string headline;              // Whether to trust the result.
  std::vector<std::string> details;  // What was chosen, its error, and what no check could see.

  [[nodiscard]] std::string text() const;
};

Verdict verdict_of(const Result& result);

}  // namespace scbd
