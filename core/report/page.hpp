#pragma once

#include <string>

#include "analysis/draws.hpp"
#include "diagnostics/result.hpp"
#include "report/plot.hpp"

namespace scbd {

// report.html: one file with no script and no link. `draws` may be empty.
std::string report_page(const Result& result, const Draws& draws);

// For other pages. `remark` is our own HTML.
std::string page_opening(const std::string& subject, const std::string& remark);
std::string grid(const std::vector<Plot>& plots);

}  // namespace scbd
