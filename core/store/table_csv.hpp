// predictive.csv: simulated rows at posterior draws, as a table with the data's own columns.
#pragma once

#include <string>

#include "diagnostics/result.hpp"

namespace scbd {

std::string table_csv(const RowTable& table);

// A row for each group and varying parameter or, if none varies, each shared one.
std::string groups_csv(const Result& result);

}  // namespace scbd
