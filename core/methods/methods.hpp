// The one place that tells the methods of `sampler.method` apart.
#pragma once

#include <map>
#include <string>

#include "locate/locate.hpp"
#include "sampler/chain_runner.hpp"

namespace scbd {

// What a method without blocks settled before warm-up. Checkpoints store it.
using Tuning = std::map<std::string, Vector>;

const char* method_name(Method method);

// Whether the method's blocks go through the screen and the audit.
bool uses_blocks(Method method);

// The rest serve the methods without blocks.

Tuning tune_method(const Problem& problem, const Target& target, const Location& location,
                   Work& work);

Dynamics method_dynamics(const Problem& problem, const Target& target, const Tuning& tuning);

struct MethodReport {
  std::map<std::string, double> details;
  std::vector<Warning> warnings;
};

// `chains` is empty before warm-up ends.
MethodReport report_method(const Problem& problem, const Tuning& tuning,
                           const std::vector<ChainState>& chains);

}  // namespace scbd
