#pragma once

#include <string>

#include "diagnostics/result.hpp"

namespace scbd {

// For the terminal: the posterior, or the candidates when nothing was sampled, and the verdict.
std::string summary_text(const Result& result);

// `lead` begins the first line, and as many spaces each later one.
std::string wrapped(const std::string& lead, std::string_view text);

}  // namespace scbd
