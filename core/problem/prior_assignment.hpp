// Which entry of the run file's `prior` serves which parameter.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "input/prior_spec.hpp"
#include "problem/prior.hpp"
#include "runtime/loss.hpp"

namespace scbd {

using PriorSpecs = std::map<std::string, PriorSpec>;

// One for each parameter of the loss, cut to its bounds and to what the orderings leave it. A
// member of a multivariate normal gets its marginal. Throws BadSetting.
std::vector<Prior> assign_priors(const ModelInfo& info, const PriorSpecs& specs);

// Where each prior has all but a millionth of its mass in each tail, by parameter or "*".
PriorRanges prior_ranges(const PriorSpecs& specs);

// With no orderings, and with each multivariate normal replaced by its marginals.
PriorSpecs marginal_priors(const PriorSpecs& specs);

}  // namespace scbd
