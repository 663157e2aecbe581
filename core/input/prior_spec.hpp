#pragma once

#include <limits>
#include <map>
#include <string>

namespace scbd {

// A prior, as the run file gives it.
struct PriorSpec {
  std::string family;
  std::map<std::string, double> arguments;  // Such as mean and sd; `value` for the family `fixed`.
  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();
};

}  // namespace scbd
