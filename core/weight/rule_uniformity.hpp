// Tests that a rule's points are uniform on the cube, which is what makes its blocks unbiased.
#pragma once

#include <optional>
#include <string>
#include "base/random.hpp"
#include "runtime/rule.hpp"

namespace scbd {

struct UniformityTest {
  size_t dimension = 0;
  size_t block_size = 0;
  bool weighted = false;
  size_t points = 0;  // At least this many are drawn.
};

// Compares the weighted share of the points in many boxes with their volumes, and describes the
// first that is clearly wrong. It calls no loss.
std::optional<std::string> find_nonuniformity(const RulePlan& plan, const UniformityTest& test,
                                              Random& random);

}  // namespace scbd
