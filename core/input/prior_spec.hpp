#pragma once

#include <limits>
#include <map>
#include <string>
#include <vector>

namespace scbd {

inline constexpr const char* kOrderedFamily = "ordered";

// A prior, as the run file gives it.
struct PriorSpec {
  std::string family;
  std::map<std::string, double> arguments;  // Such as mean and sd; `value` for the family `fixed`.
  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();

  // A joint prior, which is an ordering or a multivariate normal, names its parameters. Its key in
  // the run file is only a label.
  std::vector<std::string> parameters;
  std::vector<double> mean;
  std::vector<double> covariance;  // Row after row.

  [[nodiscard]] bool joint() const { return !parameters.empty(); }
  [[nodiscard]] bool ordering() const { return family == kOrderedFamily; }
};

}  // namespace scbd
