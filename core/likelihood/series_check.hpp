// The check of fresh_check.hpp, for series. A row's past tells which theta made it, so that check's
// odds do not hold. But at the theta that made a series, its score must have mean zero, and a
// variance that equals the curvature. And its residuals must owe nothing to earlier ones.
#pragma once

#include "likelihood/fresh_check.hpp"

namespace scbd {

// `check` has its correction's `axes`, and gets the rest.
void check_on_unseen_series(const Problem& problem, const RowCoding& coding, const Density& density,
                            std::span<const UnseenBlock> blocks, const Component& axes,
                            Executor& executor, FreshCheck& check);

}  // namespace scbd
