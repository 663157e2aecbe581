// The rows of a column that were kept, as a model gets them.
#pragma once

#include <string>
#include <vector>

namespace scbd {

struct CleanColumn {
  std::string name;
  std::vector<double> values;
  std::vector<std::string> levels;  // In order of first appearance, unless `ordered`.
  bool ordered = false;             // The user numbered its levels, and some may not occur.
  bool logical = false;             // 0 for False and 1 for True.
};

}  // namespace scbd
