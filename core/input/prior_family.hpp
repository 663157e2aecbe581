// The families of priors and their arguments, with the spellings that people use for them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "input/prior_spec.hpp"

namespace scbd {

struct PriorArgument {
  std::vector<std::string> names;  // The documented one first.
  bool positive = false;
  std::optional<double> fallback;
  std::string reciprocal;  // The name under which 1 / this may be given instead, if any.
};

struct PriorFamily {
  std::vector<std::string> names;  // The documented one first.
  std::vector<PriorArgument> arguments;
  bool bounded = false;  // It needs `lower` and `upper`.
  bool joint = false;    // It covers several parameters, and has keys of its own.
};

const std::vector<PriorFamily>& prior_families();

// By any of its names. Both throw BadSetting, for `key`.
const PriorFamily& find_prior_family(const std::string& key, const std::string& given);
void check_prior_bounds(const std::string& key, const PriorSpec& spec);

// The same prior of one parameter, checked, in the documented spelling and with every argument.
// Throws BadSetting.
PriorSpec canonical_prior(const std::string& parameter, const PriorSpec& spec);

}  // namespace scbd
