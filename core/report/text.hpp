#pragma once

#include <string>

#include "diagnostics/result.hpp"

namespace scbd {

// For the terminal: the posterior, or the candidates when nothing was sampled, and the verdict.
std::string summary_text(const Result& result);

}  // namespace scbd
