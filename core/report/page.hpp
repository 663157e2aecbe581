#pragma once

#include <string>

#include "analysis/draws.hpp"
#include "diagnostics/result.hpp"

namespace scbd {

// report.html: one file with no script and no link. `draws` may be empty.
std::string report_page(const Result& result, const Draws& draws);

}  // namespace scbd
