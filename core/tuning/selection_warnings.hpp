// What the user is told when the choice of blocks did not go well.
#pragma once

#include <string>
#include <vector>
#include "base/finding.hpp"
#include "selection/reports.hpp"

namespace scbd {

inline constexpr const char* kLargerBlocks =
    "Raise blocks.B or blocks.K, or leave the blocks to the program.";

std::vector<Warning> selection_warnings(const Selection& selection);

// What to try when every candidate has failed.
std::string no_configuration_message(const BlockSettings& blocks, const Selection& selection);

}  // namespace scbd
