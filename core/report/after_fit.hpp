// A recovery study and a comparison of models, for people and for programs.
#pragma once

#include "diagnostics/comparison.hpp"
#include "diagnostics/recovery.hpp"

namespace scbd {

std::string recovery_text(const Recovery& recovery);
std::string recovery_page(const Recovery& recovery);
std::string recovery_json(const Recovery& recovery);

std::string comparison_text(const ModelRanking& comparison);
std::string comparison_json(const ModelRanking& comparison);

}  // namespace scbd
