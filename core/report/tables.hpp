// A result's tables, which the terminal and the page share.
#pragma once

#include <string>
#include <vector>

#include "diagnostics/result.hpp"
#include "report/text_table.hpp"

namespace scbd {

struct CaptionedTable {
  std::string caption;  // Empty when it is the only one.
  TextTable table;
};

// The plain posterior and any calibrated one, with the one to go by first.
std::vector<CaptionedTable> posterior_tables(const Result& result);

TextTable posterior_table(const Result& result);
// Each mode's mass, with the mean and sd within it. It has no rows for a single mode.
TextTable mode_table(const Result& result);
// The most doubtful first.
TextTable group_table(const Result& result);
TextTable calibrated_table(const Result& result);
TextTable chain_table(const Result& result);
TextTable cost_table(const Result& result);
TextTable screen_table(const Selection& selection);
TextTable audit_table(const Selection& selection);

}  // namespace scbd
