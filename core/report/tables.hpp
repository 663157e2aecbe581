// A result's tables, which the terminal and the page share.
#pragma once

#include "diagnostics/result.hpp"
#include "report/text_table.hpp"

namespace scbd {

TextTable posterior_table(const Result& result);
// Each mode's mass, with the mean and sd within it. It has no rows for a single mode.
TextTable mode_table(const Result& result);
TextTable chain_table(const Result& result);
TextTable cost_table(const Result& result);
TextTable screen_table(const Selection& selection);
TextTable audit_table(const Selection& selection);

}  // namespace scbd
