#pragma once

#include <map>
#include <optional>
#include <string>

namespace scbd {

struct SamplerReport {
  std::string method;
  std::string proposal;           // random-walk or independence; empty for Zig-Zag.
  double independence_share = 0;  // Of the steps; the rest are random-walk steps.
  size_t warmup = 0;
  size_t thin = 1;
  std::optional<double> target_ess;
  std::map<std::string, double> details;  // The method's own figures.
};

}  // namespace scbd
