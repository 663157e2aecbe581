// The independent points on which the comparators work.
#pragma once

#include "base/errors.hpp"
#include "weight/block_plan.hpp"

namespace scbd {

// `size` independent inputs, from the first rule that declares its points so.
inline BlockDesign iid_design(const Target& target, size_t size) {
  for (const auto& offer : target.registry->rules()) {
    if (const Rule rule(offer); rule.iid() && !rule.weighted()) return {rule.name(), size};
  }
  throw BadInput("no plugin offers a rule with independent points; see `scbd plugin list`");
}

}  // namespace scbd
